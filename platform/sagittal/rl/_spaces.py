"""An observation group, or the actions: terms side by side."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagittal.declarations import Images
from sagittal.errors import SymmetryError
from sagittal.quantities import Ints
from sagittal.symmetry import Symmetry

from ._moves import Moves
from ._partners import joined
from ._terms import Sensor, Term


@dataclass(frozen=True, eq=False)
class Space:
    """`frames` consecutive copies of `terms`, then those that stand `once`. `key` is its place in a file."""

    key: str
    terms: tuple[Term, ...]
    frames: int = 1

    @property
    def dim(self) -> int:
        return sum(term.dim if term.once else self.frames * term.dim for term in self.terms)

    @property
    def only_images(self) -> bool:
        return all(isinstance(term.field, Images) for term in self.terms)

    @cached_property
    def columns(self) -> dict[str, Ints]:
        """Where each term stands: `[frames, the term's own frames, components]`."""
        width = sum(term.dim for term in self.terms if not term.once)
        columns, start = {}, 0
        for term in self.terms:
            frames = [self.frames - 1] if term.once else range(self.frames)
            own = np.arange(start, start + term.dim).reshape(term.frames, -1)
            columns[term.name] = np.array([own + frame * width for frame in frames])
            start += term.dim
        return columns

    @cached_property
    def _joined(self) -> list[tuple[Term, Ints]]:
        """Each term, or set of partners as one term, with its columns: `[all frames, components]`."""
        found = []
        for names in dict.fromkeys(term.partners or (term.name,) for term in self.terms):
            members = [term for term in self.terms if term.name in names]
            with self._naming(members[0]):
                term = joined(members)
            columns = np.concatenate([self.columns[member.name] for member in members], axis=2)
            found.append((term, columns.reshape(-1, len(term.components))))
        return found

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
        repeated = ", ".join(_describe(term) for term in self.terms if not term.once)
        once = ", ".join(_describe(term) for term in self.terms if term.once)
        text = f"{self.frames} frames of {repeated}" if self.frames > 1 else repeated
        return f"{text}; then {once}" if once else text

    def check(self, symmetry: Symmetry) -> None:
        """Raise a `SymmetryError` that names a term which an element does not keep."""
        for term, _ in self._joined:
            with self._naming(term):
                term.moves(symmetry)
                if term.sensor:
                    self._lever(term, term.sensor, symmetry)
                if term.fitted:
                    term.fitted.check(symmetry.group)
        if any(term.fitted for term in self.terms):
            self._check_products(symmetry)

    def moves(self, symmetry: Symmetry) -> Moves:
        order = symmetry.group.order
        moves = Moves(np.zeros((order, self.dim, self.dim)), np.zeros((order, self.dim)))
        for term, frames in self._joined:
            own = term.moves(symmetry)
            for columns in frames:
                moves.matrices[:, columns[:, None], columns] = own.matrices
                moves.offsets[:, columns] = own.offsets
        for term in self.terms:
            if term.fitted:
                term.fitted.write(moves, symmetry.group, self.columns)
            if term.sensor:
                targets, sources = self.columns[term.name], self.columns[term.sensor.angular_velocity]
                for g, i, j, weight in self._lever(term, term.sensor, symmetry):
                    moves.matrices[g, targets[..., i], sources[..., j]] = weight
        return moves

    def _check_products(self, symmetry: Symmetry) -> None:
        """Fitted moves are numbers in a file, so nothing else ensures that they are a group's."""
        moves = self.moves(symmetry)
        once = moves.images(np.random.default_rng(0).normal(size=(1, self.dim)))[:, 0]
        wrong = np.abs(moves.images(once) - once[symmetry.group.products]).max(axis=(0, 1)) > 1e-7
        for term in self.terms:
            if wrong[self.columns[term.name]].any():
                raise SymmetryError(
                    f"{self.key_of(term)}: its moves do not combine as the elements do. "
                    "Mirroring twice, for one, must change nothing."
                )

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


def _describe(term: Term) -> str:
    others = [name for name in term.partners if name != term.name]
    if others:
        return f"{term.name} {term.dim} (exchanged with {' and '.join(others)})"
    return f"{term.name} {term.dim} (fitted)" if term.fitted else f"{term.name} {term.dim}"
