"""The task files that a user may have meant: each differs from the given one in one likely slip."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import permutations

import numpy as np

from sagittal.declarations import TYPES
from sagittal.errors import SymmetryError
from sagittal.evidence import SMALL_GAP, ColumnMoves, MomentSample, Variant, other_types
from sagittal.quantities import Floats, Ints
from sagittal.symmetry import Field, JointValues, Symmetry, Vector

from ._spaces import Space
from ._terms import Sensor, Term

MOST_LEFT = 0.4  # of the misfit, which an alternative may leave where it differs from the file
_MOST_LEGS = 4  # for which every order is tried
_MOST_ARM = 1.0  # metres from a mirror plane, within which a sensor is looked for


@dataclass(frozen=True, eq=False)
class StepTypes:
    """What a task file says of rows that hold one group's observation, its change, and the action."""

    observations: Space
    actions: Space
    symmetry: Symmetry

    @cached_property
    def moves(self) -> ColumnMoves:
        seen, done = self.observations.moves(self.symmetry), self.actions.moves(self.symmetry)
        change = (seen.matrices, np.zeros_like(seen.offsets))
        return ColumnMoves.side_by_side(
            [(seen.matrices, seen.offsets), change, (done.matrices, done.offsets)]
        )

    @property
    def labels(self) -> list[str]:
        """Of the columns."""
        seen = self.observations.channels
        return [*seen, *(f"the change of {channel}" for channel in seen), *self.actions.channels]

    @property
    def terms(self) -> list[tuple[Space, Term]]:
        return [(space, term) for space in (self.observations, self.actions) for term in space.terms]

    def columns(self, space: Space, term: Term) -> Ints:
        dim, places = self.observations.dim, space.columns[term.name].ravel()
        return np.concatenate([places, places + dim]) if space is self.observations else places + 2 * dim

    def variants(self, sample: MomentSample) -> Iterator[Variant["StepTypes"]]:
        for variant in (*self._retyped(), *self._sensors(sample), *self._reordered()):
            if variant.declaration.is_kept():
                yield variant

    def is_kept(self) -> bool:
        """Whether the group keeps every term."""
        try:
            self.observations.check(self.symmetry)
            self.actions.check(self.symmetry)
        except SymmetryError:
            return False
        return True

    def _retyped(self) -> Iterator[Variant["StepTypes"]]:
        spins = {term.sensor.angular_velocity for _, term in self.terms if term.sensor}
        for space, term in self.terms:
            if term.name in spins or not _stands_alone(term):
                continue
            for change, field in other_types(term.field, self._joints() or None).items():
                other = _as_field(term, field, term.legs or tuple(self.symmetry.legs), self.symmetry)
                if len(other.components) == len(term.components):
                    retyped = self._changed(
                        {term: replace(other, kind=change if change in TYPES else term.kind)}
                    )
                    yield Variant(space.key_of(term), f"`{change}`", self.columns(space, term), retyped)

    def _sensors(self, sample: MomentSample) -> Iterator[Variant["StepTypes"]]:
        """Each term of three channels as the velocity of the point that fits best."""
        space = self.observations
        spins = [term for term in space.terms if term.kind == "pseudovector"]
        used = {term.sensor.angular_velocity for term in space.terms if term.sensor}
        for term in space.terms:
            if len(term.components) != 3 or term.name in used or not _stands_alone(term):
                continue
            for spin in spins:
                if spin is term or space.columns[spin.name].shape[:2] != space.columns[term.name].shape[:2]:
                    continue
                position = self._fit_sensor(sample, term, spin)
                if position is not None:
                    numbers = ", ".join(f"{value:g}" for value in position)
                    entry = f"type: sensor_velocity, position: [{numbers}], angular_velocity: {spin.name}"
                    change = f"`{{{entry}}}` (an estimate: take the position from your model)"
                    placed = self._with_sensor(term, spin, position)
                    yield Variant(space.key_of(term), change, self.columns(space, term), placed)

    def _fit_sensor(self, sample: MomentSample, term: Term, spin: Term) -> Floats | None:
        """Its position to the millimetre, or None if the centre fits as well."""
        centre, columns = self.symmetry.centre, self.columns(self.observations, term)
        if not self._with_sensor(term, spin, centre + _MOST_ARM).is_kept():
            return None

        def gaps(arm: Floats) -> Floats:
            return sample.gaps(self._with_sensor(term, spin, centre + arm).moves)[:, columns].ravel()

        arm = _best_arm(gaps)
        return None if arm is None else np.round(centre + arm, 3) + 0.0

    def _with_sensor(self, term: Term, spin: Term, position: Floats) -> "StepTypes":
        axes = term.components if isinstance(term.field, Vector) else tuple("xyz")
        sensor = Sensor(tuple(position.tolist()), spin.name)
        velocity = replace(
            term, kind="sensor_velocity", field=Vector(term.name), components=axes, sensor=sensor
        )
        return self._changed({term: velocity})

    def _reordered(self) -> Iterator[Variant["StepTypes"]]:
        everything, joints = np.arange(len(self.labels)), self._joints()
        for order in _joint_orders(joints, self.symmetry):
            terms = {term: _on_joints(term, joints, order) for _, term in self.terms}
            yield Variant(
                "joints", f"an order such as [{', '.join(order)}]", everything, self._changed(terms)
            )
        legs = next((term.legs for _, term in self.terms if term.kind.startswith("leg_")), ())
        if len(legs) > _MOST_LEGS:
            return
        by_leg = [
            (space, term) for space, term in self.terms if term.kind.startswith("leg_") and term.legs == legs
        ]
        for order in list(permutations(legs))[1:]:
            terms = {term: _on_legs(term, order, self.symmetry) for _, term in by_leg}
            columns = np.concatenate([self.columns(space, term) for space, term in by_leg])
            yield Variant("legs", f"an order such as [{', '.join(order)}]", columns, self._changed(terms))

    def _joints(self) -> tuple[str, ...]:
        """Those of the widest term of joints."""
        whole = [term.field for _, term in self.terms if _stands_alone(term)]
        fields = [field for field in whole if isinstance(field, JointValues)]
        return max((field.joints or () for field in fields), key=len, default=())

    def _changed(self, changes: dict[Term, Term]) -> "StepTypes":
        observations, actions = (
            replace(space, terms=tuple(changes.get(term, term) for term in space.terms))
            for space in (self.observations, self.actions)
        )
        return StepTypes(observations, actions, self.symmetry)


def _stands_alone(term: Term) -> bool:
    """Whether its type alone says how it moves."""
    return not (term.partners or term.fitted)


def _best_arm(gaps: Callable[[Floats], Floats]) -> Floats | None:
    """The offset from the centre that closes the gaps. It is zero along a line that no element moves."""
    arm = np.zeros(3)
    before = after = gaps(arm)
    if np.abs(before).max() < SMALL_GAP:
        return None
    for _ in range(2):  # of Gauss-Newton: the gaps are nearly linear in the arm
        slopes = np.column_stack([(gaps(arm + step) - after) / 1e-3 for step in 1e-3 * np.eye(3)])
        arm -= np.linalg.lstsq(slopes, after, rcond=1e-6)[0]
        after = gaps(arm)
    differ = np.abs(after - before) > SMALL_GAP
    closes = np.sum(after[differ] ** 2) < MOST_LEFT * np.sum(before[differ] ** 2)
    return arm if closes and np.linalg.norm(arm) < _MOST_ARM else None


def _joint_orders(joints: tuple[str, ...], symmetry: Symmetry) -> list[tuple[str, ...]]:
    """The description's order, the alphabet's, and for each order of the legs: by leg and by level."""
    if not joints:
        return []
    orders = [joints, tuple(name for name in symmetry.joints if name in joints), tuple(sorted(joints))]
    legs = [[symmetry.joints[j] for j in leg] for leg in symmetry.legs.values()]
    if len(legs) <= _MOST_LEGS and len(set(map(len, legs))) == 1:
        for table in map(np.array, permutations(legs)):
            orders += [tuple(table.ravel().tolist()), tuple(table.T.ravel().tolist())]
    by_action: dict[bytes, tuple[str, ...]] = {}
    for order in orders:
        if set(order) == set(joints):
            action = symmetry.with_joints(order)
            by_action.setdefault(action.permutations.tobytes() + action.signs.tobytes(), order)
    return list(by_action.values())[1:]


def _on_joints(term: Term, old: tuple[str, ...], new: tuple[str, ...]) -> Term:
    if not isinstance(term.field, JointValues) or term.field.joints != old or term.components != old:
        return term
    places = [old.index(name) for name in new]
    return replace(term, components=new, scale=term.scale[places], clip=term.clip[places])


def _on_legs(term: Term, legs: tuple[str, ...], symmetry: Symmetry) -> Term:
    moved = _as_field(term, term.field, legs, symmetry)
    return moved if len(moved.components) == len(term.components) else term


def _as_field(term: Term, field: Field, legs: tuple[str, ...], symmetry: Symmetry) -> Term:
    """The term as a whole `field` of these legs, without scales, clips and sensor."""
    parts = tuple(field.components(_unmoved(symmetry, legs)))
    clip = np.tile([-np.inf, np.inf], (len(parts), 1))
    return replace(
        term, field=field, legs=legs, components=parts, scale=np.ones(len(parts)), clip=clip, sensor=None
    )


@lru_cache(maxsize=32)
def _unmoved(symmetry: Symmetry, legs: tuple[str, ...]) -> Symmetry:
    """The robot with these legs and no group, which is enough to name a field's components."""
    return Term.on_legs(symmetry.subgroup([0]), legs)
