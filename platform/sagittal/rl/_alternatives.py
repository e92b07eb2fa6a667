"""The task files that a user may have meant: each differs from the given one in one likely slip."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.robots import HeightMap
from sagittal.symmetry import Field, JointMagnitudes, JointValues, LegPhases, Symmetry

from ._spaces import Space
from ._terms import Term
from ._types import TYPES

# `scalar` is missing on purpose: moving nothing fits any data.
_PLAIN = (
    "vector",
    "pseudovector",
    "planar_velocity",
    "planar_vector",
    "yaw_rate",
    "gait_clock",
    "leg_values",
)


@dataclass(frozen=True)
class Alternative:
    """One observation group and the actions, with `change` made at `key` of the task file."""

    key: str
    change: str
    observations: Space
    actions: Space


def alternatives(observations: Space, actions: Space, symmetry: Symmetry) -> Iterator[Alternative]:
    """Those that the group keeps."""
    for found in _candidates(observations, actions, symmetry):
        with suppress(SymmetryError):
            for new, old in ((found.observations, observations), (found.actions, actions)):
                if new is not old:
                    new.check(symmetry)
            yield found


def other_history(space: Space) -> tuple[str, Space] | None:
    """The group with its history by frame if it is by term, and the reverse."""
    lengths = {term.frames for term in space.terms}
    if len(lengths) > 1 or (space.frames > 1) == ((length := lengths.pop()) > 1):
        return None
    terms = tuple(replace(term, frames=space.frames) for term in space.terms)
    change = f"{{frames: {length * space.frames}, by: {'frame' if length > 1 else 'term'}}}"
    return change, Space(space.key, terms, length)


def _candidates(observations: Space, actions: Space, symmetry: Symmetry) -> Iterator[Alternative]:
    spins = {t.sensor.angular_velocity for space in (observations, actions) for t in space.terms if t.sensor}
    for space in (observations, actions):
        for term in (term for term in space.terms if term.name not in spins):
            for change, other in _retyped(term, symmetry):
                new = replace(space, terms=tuple(other if old is term else old for old in space.terms))
                pair = (new, actions) if space is observations else (observations, new)
                yield Alternative(space.key_of(term), change, *pair)

    terms = [*observations.terms, *actions.terms]
    joints = max(
        (t.field.joints or () for t in terms if isinstance(t.field, JointValues)), key=len, default=()
    )
    for order in _joint_orders(joints, symmetry):
        spaces = (_each(s, [_on_joints(t, joints, order) for t in s.terms]) for s in (observations, actions))
        yield Alternative("joints", f"an order such as [{', '.join(order)}]", *spaces)
    legs = next((term.legs for term in terms if term.kind.startswith("leg_")), ())
    for order in list(permutations(legs))[1:] if len(legs) <= 4 else ():
        spaces = (
            _each(s, [_on_legs(t, legs, order, symmetry) for t in s.terms]) for s in (observations, actions)
        )
        yield Alternative("legs", f"an order such as [{', '.join(order)}]", *spaces)


def _retyped(term: Term, symmetry: Symmetry) -> Iterator[tuple[str, Term]]:
    field, name = term.field, term.name
    fields: dict[str, Field] = {kind: TYPES[kind][0](name) for kind in _PLAIN if kind != term.kind}
    if isinstance(field, JointValues):
        signed = isinstance(field, JointMagnitudes)
        kind = "joint_values" if signed else "joint_magnitudes"
        fields = {kind: (JointValues if signed else JointMagnitudes)(name, field.joints)}
    elif isinstance(field, HeightMap):
        fields = {
            f"x_fastest: {str(not field.x_fastest).lower()}": replace(field, x_fastest=not field.x_fastest)
        }
    elif isinstance(field, LegPhases):
        fields[f"by: {'function' if field.by_leg else 'leg'}"] = replace(field, by_leg=not field.by_leg)
    for change, other in fields.items():
        new = _with(replace(term, legs=term.legs or tuple(symmetry.legs), sensor=None), other, symmetry)
        if len(new.components) == len(term.components):
            yield f"`{change}`", new


def _joint_orders(joints: tuple[str, ...], symmetry: Symmetry) -> list[tuple[str, ...]]:
    """The description's order, the alphabet's, and for each order of the legs: by leg and by level."""
    orders = [tuple(name for name in symmetry.joints if name in joints), tuple(sorted(joints))]
    legs = [[symmetry.joints[j] for j in leg] for leg in symmetry.legs.values()]
    if len(legs) <= 4 and len(set(map(len, legs))) == 1:
        for table in map(np.array, permutations(legs)):
            orders += [tuple(table.ravel().tolist()), tuple(table.T.ravel().tolist())]
    distinct: dict[bytes, tuple[str, ...]] = {}
    for order in (order for order in [joints, *orders] if joints and set(order) == set(joints)):
        action = symmetry.with_joints(order)
        distinct.setdefault(action.permutations.tobytes() + action.signs.tobytes(), order)
    return list(distinct.values())[1:]


def _on_joints(term: Term, old: tuple[str, ...], new: tuple[str, ...]) -> Term:
    if not isinstance(term.field, JointValues) or term.field.joints != old or term.components != old:
        return term
    places = [old.index(name) for name in new]
    return replace(term, components=new, scale=term.scale[places], clip=term.clip[places])


def _on_legs(term: Term, old: tuple[str, ...], new: tuple[str, ...], symmetry: Symmetry) -> Term:
    if not term.kind.startswith("leg_") or term.legs != old:
        return term
    moved = _with(replace(term, legs=new), term.field, symmetry)
    return moved if len(moved.components) == len(term.components) else term


def _with(term: Term, field: Field, symmetry: Symmetry) -> Term:
    """The term as a whole `field`, without scales and clips."""
    parts = tuple(field.components(Term.on_legs(symmetry.subgroup([0]), term.legs)))
    clip = np.tile([-np.inf, np.inf], (len(parts), 1))
    return replace(term, field=field, components=parts, scale=np.ones(len(parts)), clip=clip)


def _each(space: Space, terms: list[Term]) -> Space:
    return replace(space, terms=tuple(terms))
