"""An observation group, or the actions: terms side by side."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sagittal.declarations import MAX_CHANNELS, RobotParts
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError, unknown
from sagittal.symmetry import Symmetry

from ._moves import Ints, Moves
from ._terms import Sensor, Term, read_term


@dataclass(frozen=True, eq=False)
class Space:
    """`frames` consecutive copies of `terms`. `key` is its place in the task file."""

    key: str
    terms: tuple[Term, ...]
    frames: int = 1

    @property
    def dim(self) -> int:
        return self.frames * sum(term.dim for term in self.terms)

    @cached_property
    def columns(self) -> dict[str, Ints]:
        """Where each term stands: `[frames, the term's own frames, components]`."""
        places = np.arange(self.dim).reshape(self.frames, -1)
        parts = np.split(places, np.cumsum([term.dim for term in self.terms])[:-1], axis=1)
        return {t.name: p.reshape(self.frames, t.frames, -1) for t, p in zip(self.terms, parts, strict=True)}

    @cached_property
    def channels(self) -> list[str]:
        """`term.component`, or `term[frame].component` where there are several frames."""
        labels = [""] * self.dim
        for term in self.terms:
            frames = self.columns[term.name].reshape(-1, len(term.components))
            for (frame, part), column in np.ndenumerate(frames):
                index = f"[{frame}]" if len(frames) > 1 else ""
                labels[column] = f"{term.name}{index}.{term.components[part]}"
        return labels

    def key_of(self, term: Term) -> str:
        return self.key if term.name == self.key else f"{self.key}.{term.name}"

    def describe(self) -> str:
        terms = ", ".join(f"{term.name} {term.dim}" for term in self.terms)
        return f"{self.frames} frames of {terms}" if self.frames > 1 else terms

    def check(self, symmetry: Symmetry) -> None:
        """Raise a `SymmetryError` that names a term which an element does not keep."""
        for term in self.terms:
            with self._naming(term):
                term.moves(symmetry)
                if term.sensor:
                    self._lever(term, term.sensor, symmetry)

    def moves(self, symmetry: Symmetry) -> Moves:
        parts = [part for term in self.terms for part in [term.moves(symmetry)] * term.frames]
        moves = Moves.side_by_side(parts * self.frames)
        for term in self.terms:
            if term.sensor:
                targets, sources = self.columns[term.name], self.columns[term.sensor.angular_velocity]
                for g, i, j, weight in self._lever(term, term.sensor, symmetry):
                    moves.matrices[g, targets[..., i], sources[..., j]] = weight
        return moves

    def _lever(self, term: Term, sensor: Sensor, symmetry: Symmetry) -> list[tuple[int, int, int, float]]:
        """The entries of `(det(R) R w) x (p - R p)`, which a velocity at `p` from the centre gains."""
        spin = next(other for other in self.terms if other.name == sensor.angular_velocity)
        arm = sensor.position - symmetry.centre
        turned = symmetry.axial_space.matrices().transpose(0, 2, 1)
        gains = np.cross(turned, (arm - symmetry.rotations @ arm)[:, None]).transpose(0, 2, 1).round(13)
        entries = []
        for g, row, column in np.argwhere(gains):
            if "xyz"[row] not in term.components:
                continue
            element, source = symmetry.group.names[g], f"{spin.name}.{'xyz'[column]}"
            if "xyz"[column] not in spin.components:
                raise SymmetryError(f"{element} moves the sensor, which takes {source} to correct.")
            i, j = term.components.index("xyz"[row]), spin.components.index("xyz"[column])
            if np.isfinite([term.clip[i], spin.clip[j]]).any():
                raise SymmetryError(
                    f"{element} does not keep the clip: it mixes {source} into {'xyz'[row]}. "
                    "Leave out a clip that is never reached."
                )
            entries.append((int(g), i, j, gains[g, row, column] * term.scale[i] / spin.scale[j]))
        return entries

    @contextmanager
    def _naming(self, term: Term) -> Iterator[None]:
        try:
            yield
        except SymmetryError as error:
            cause = str(error).removeprefix(f"Field {term.name!r}: ")
            raise SymmetryError(f"{self.key_of(term)}: {cause}") from None


def read_observations(entry: UserValue, history: UserValue, parts: RobotParts) -> Space:
    """`history` is the group's own, `{frames: N, by: term}` or `{frames: N, by: frame}`."""
    terms = [read_term(name, item, parts, action=False) for name, item in entry.table().items()]
    frames = 1
    if history:
        history.table(("frames", "by"))
        frames = history["frames"].count(MAX_CHANNELS)
        if history["by"].choice("order", ("term", "frame")) == "term":
            for term in (term for term in terms if entry[term.name]["history"]):
                raise history.error(f"{term.name} has a history of its own. Give one or the other.")
            terms, frames = [replace(term, frames=frames) for term in terms], 1
    return _checked(Space(entry.key, tuple(terms), frames), entry)


def read_actions(entry: UserValue, parts: RobotParts) -> Space:
    """One term, or a table of named terms."""
    several = isinstance(entry.value, dict) and "type" not in entry.value
    items = entry.table() if several else {entry.key: entry}
    terms = tuple(read_term(name, item, parts, action=True) for name, item in items.items())
    return _checked(Space(entry.key, terms), entry)


def _checked(space: Space, entry: UserValue) -> Space:
    if space.dim > MAX_CHANNELS:
        raise entry.error(f"{space.dim} channels, and at most {MAX_CHANNELS} are supported.")
    spins = {term.name: term for term in space.terms if term.kind == "pseudovector"}
    for term in space.terms:
        if term.sensor:
            name, key = term.sensor.angular_velocity, entry[term.name]["angular_velocity"]
            if name not in spins:
                raise key.error(unknown("pseudovector of this group", name, spins))
            if spins[name].frames != term.frames:
                raise key.error(f"{name} and {term.name} need histories of one length.")
    return space
