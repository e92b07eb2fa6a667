"""A hand-written mirror function against its task file, channel by channel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from sagittal.errors import ConfigError

from ._moves import Moves, formula
from ._probing import Mirror, Probe, probe
from ._spaces import Space
from ._task import Task


@dataclass(frozen=True)
class Mistake:
    """Under `element`, channel `index` of `group` becomes `found` and should become `expected`.

    Attributes:
        group: An observation group's name, or `actions`.
        hint: What the mistakes in this channel's term have in common, if anything.
    """

    group: str
    element: str
    term: str
    index: int
    channel: str
    found: str
    expected: str
    hint: str


@dataclass(frozen=True)
class MirrorReport:
    """`elements` names the function's blocks, and `faults` are its breaches of rsl_rl's contract."""

    elements: tuple[str, ...]
    mistakes: tuple[Mistake, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.mistakes and not self.faults

    def __str__(self) -> str:
        lines = [
            f"The function's blocks are taken for: {', '.join(self.elements)}.",
            *self.notes,
            *self.faults,
        ]
        for (element, group, term, hint), run in groupby(
            self.mistakes, lambda m: (m.element, m.group, m.term, m.hint)
        ):
            place = group if term == group else f"{group}, {term}"
            lines.append(f"{element}, {place}: {hint}".rstrip())
            lines += [f"  {m.index:3} {m.channel} is {m.found}, and should be {m.expected}" for m in run]
        wrong = len({(mistake.group, mistake.index) for mistake in self.mistakes})
        verdict = f"Wrong channels: {wrong}. Breaches of rsl_rl's contract: {len(self.faults)}."
        return "\n".join([*lines, "Every channel agrees with the task file." if self.ok else verdict])


@dataclass(frozen=True)
class _Comparison:
    group: str
    space: Space
    expected: Moves
    found: Probe

    def wrong(self, block: int, g: int) -> NDArray[np.bool_]:
        found, expected = self.found.moves, self.expected
        right = (np.abs(found.matrices[block] - expected.matrices[g]) < 1e-4).all(axis=1)
        right &= np.abs(found.offsets[block] - expected.offsets[g]) < 2e-3  # people write pi as 3.14
        wrong: NDArray[np.bool_] = ~(right & self.found.linear[block])
        return wrong

    def distance(self, block: int, g: int) -> float:
        """Every term counts alike, so that a wrong height scan cannot outvote the rest."""
        wrong = self.wrong(block, g)
        return sum(float(wrong[columns].mean()) for columns in self.space.columns.values())

    def mistakes(self, block: int, g: int, element: str) -> Iterator[Mistake]:
        wrong, channels, found = self.wrong(block, g), self.space.channels, self.found.moves
        for term, columns in self.space.columns.items():
            rows = columns[wrong[columns]]
            hint = self._hint(block, g, rows, columns) if len(rows) else ""
            for i in rows.tolist():
                actual = formula(found.matrices[block, i], found.offsets[block, i], channels)
                actual = actual if self.found.linear[block, i] else "not linear"
                expected = formula(self.expected.matrices[g, i], self.expected.offsets[g, i], channels)
                yield Mistake(self.group, element, term, i, channels[i], actual, expected, hint)

    def _hint(self, block: int, g: int, rows: NDArray[np.int64], term: NDArray[np.int64]) -> str:
        found, expected = self.found.moves.matrices[block, rows], self.expected.matrices[g, rows]
        if not self.found.linear[block, rows].all():
            return ""
        if np.allclose(found, expected, atol=1e-4):
            return "the offsets are wrong"
        if np.allclose(np.abs(found), np.abs(expected), atol=1e-4):
            return "the right channels, with wrong signs"
        own, due = found[range(len(rows)), rows], expected[range(len(rows)), rows]
        if np.allclose(np.abs(own), 1) and not due.any():
            return f"{'negated' if (own < 0).any() else 'left'} in place, where channels should be exchanged"
        if np.abs(np.delete(found, term.ravel(), axis=1)).max(initial=0) > 0.99 or term.size > term.shape[2]:
            history = term.size > term.shape[2]
            kept = "whole frames" if self.space.frames > 1 else "each term's frames"
            return (
                f"the task file keeps {kept} together; does the function?"
                if history
                else "read from other terms"
            )
        return ""


def check_mirror(task: Task, function: Callable[..., object], env: object = None) -> MirrorReport:
    """Call `function` as rsl_rl does, and compare what it returns with the task's tables.

    Its blocks may come in any order, and may cover a subgroup only. By default `env` is a stand-in that
    has the names of the joints and terms, and the terms' sizes, where Isaac Lab keeps them.
    """
    widths = {name: space.dim for name, space in task.observations.items()}
    images = {name: group.shape for name, group in task.images.items()}
    mirror = Mirror(function, widths, _stand_in(task) if env is None else env, task.roles, images=images)
    called = [name for name in widths if mirror.selector(name) is not None]
    notes = [f"{name} is not checked: `is_critic` cannot name it." for name in widths if name not in called]
    notes += [f"{name} is not checked: it holds images." for name in task.images]
    comparisons = [
        _Comparison(
            name, task.observations[name], task.observation_moves[name], probe(mirror, name, widths[name])
        )
        for name in called
    ]
    comparisons.append(
        _Comparison("actions", task.actions, task.action_moves, probe(mirror, None, task.actions.dim))
    )
    counts = {c.found.moves.order for c in comparisons}
    if len(counts) > 1:
        sizes = ", ".join(f"{c.found.moves.order} of {c.group}" for c in comparisons)
        raise ConfigError(f"The mirror function returns unequal numbers of blocks: {sizes}.")

    group, count = task.symmetry.group, counts.pop()
    costs = [
        [sum(c.distance(block, g) for c in comparisons) + 1e-6 * abs(block - g) for g in group.elements]
        for block in range(count)
    ]
    matched = dict(zip(*(side.tolist() for side in linear_sum_assignment(costs)), strict=True))
    faults = list(mirror.faults)
    if any(c.found.interleaved for c in comparisons):
        faults.append(
            "Each row's copies stand together. rsl_rl expects blocks: all originals, then all images."
        )
    if matched.get(0) != 0:
        faults.append("The first block must be the original rows, and is not.")
    elif count == 1:
        faults.append("It returns the original rows alone.")
    spare = [str(block + 1) for block in range(count) if block not in matched]
    if spare:
        faults.append(
            f"It returns {count} blocks, but the task's group, {group}, has {group.order} elements. "
            f"Left over: block {', '.join(spare)}."
        )
    unused = [group.names[g] for g in group.elements[1:] if g not in matched.values()]
    if unused:
        notes.append(f"The task also allows {', '.join(unused)}.")
    mistakes = [
        m for block, g in matched.items() for c in comparisons for m in c.mistakes(block, g, group.names[g])
    ]
    elements = tuple(group.names[matched[block]] if block in matched else "none" for block in range(count))
    return MirrorReport(elements, tuple(mistakes), tuple(faults), tuple(notes))


def _stand_in(task: Task) -> SimpleNamespace:
    groups = task.observations.items()
    manager = SimpleNamespace(
        active_terms={name: [term.name for term in space.terms] for name, space in groups},
        group_obs_term_dim={name: [(term.dim,) for term in space.terms] for name, space in groups},
    )
    scene = {"robot": SimpleNamespace(joint_names=list(task.joints))}
    env = SimpleNamespace(
        observation_manager=manager, scene=scene, num_actions=task.actions.dim, device="cpu"
    )
    env.unwrapped = env
    return env
