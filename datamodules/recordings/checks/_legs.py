"""Legs in another order: choosing among the orders that fit, and the lines of a mapping that mend it."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sagittal.datamodules.recordings import Schema
from sagittal.datamodules.recordings.feet import Floats
from sagittal.datamodules.recordings.schema import Origin

from ._matching import FOLLOWS, INVERSION, UNRELATED, Match
from ._mistakes import Order, Reversal, joint_order, leg_columns
from ._sample import Flags

INVERTED = "1 seems to mean swing, not contact"
# Other common orders of four legs, as places in RF, LF, RH, LH: left first; by sides; hind first.
_COMMON = ((1, 0, 3, 2), (1, 3, 0, 2), (0, 2, 1, 3), (2, 3, 0, 1))


def label_faults(match: Match, labels: Flags, legs: Sequence[str]) -> list[str]:
    """What is wrong with the labels, other than their order."""
    if match.inversion > (2 * INVERSION if match.swapped else -np.inf) and np.nanmean(match.own) < -FOLLOWS:
        return [f"Labels: {INVERTED}."]
    unrelated = match.own < UNRELATED
    if np.nanmax(match.own) < FOLLOWS:  # then the heights may be at fault, or a robot that hangs be touched
        unrelated &= np.nanmax(match.own) < UNRELATED and 0.1 < labels.mean() < 0.9
    if match.swapped or not unrelated.any():
        return []
    return [
        f"Labels: those of {', '.join(np.array(legs)[unrelated])} do not follow the steps of the foot. "
        "They may be a dead sensor's noise, inverted, or late."
    ]


def likeliest(match: Match, others: Iterable[Match], schema: Schema, joints: Order | None = None) -> Order:
    """Of the orders that fit, the one that this and the `others` support, or else the most usual.

    `joints` is the order in which the legs' joints belong, if not their own.
    """
    orders = match.orders
    final = orders[:, joints or slice(None)]
    score = np.mean([m.detail + 10 * m.fits for m in (match, *others)], axis=0)
    kept = [(order == orders[0]).sum(axis=1) for order in (orders, final)]
    score += 0.2 * np.maximum(*kept) + 0.01 * kept[1] + _usual(final, schema)
    return tuple(orders[np.where(match.fits, score, -np.inf).argmax()].tolist())


def _usual(orders: np.ndarray, schema: Schema) -> Floats:
    """A log's legs tend to be in the order of its joints, or in one of a few others."""
    logged = np.argsort(np.array(schema.contacts.order)[orders], axis=1)  # the leg of each column
    q = np.array(_origin(schema, "q").order)
    columns = leg_columns(schema.layout.symmetry, _joints(schema))
    usual = [np.argsort([q[leg].mean() if leg else 0 for leg in columns]), np.arange(len(columns))]
    if len(columns) == 4:
        usual += map(np.array, _COMMON)
    bonuses = [(logged == order).all(axis=1) * (0.35 - 0.01 * k) for k, order in enumerate(usual)]
    best: Floats = np.max(bonuses, axis=0)
    return best


def swap_alarm(
    schema: Schema, swap: Reversal, labelled: str | None, match: Match | None, bag: bool, copy: bool
) -> str | None:
    """None if `swap` changes nothing.

    `labelled` names the field that the labels are from. `bag` and `copy` say what kind of file it is.
    """
    legs = schema.legs
    same = tuple(range(len(legs)))
    logged = [origin.name for origin in schema.inputs if origin.name in ("p", "v")]
    orders = {"q and qd": swap.legs or same}
    orders |= {" and ".join(logged): swap.feet or same} if logged else {}
    orders |= {labelled: swap.labels or same} if labelled else {}
    wrong = {name: order for name, order in orders.items() if order != same}
    if not wrong:
        return None
    claims = []
    for order in dict.fromkeys(wrong.values()):
        names = [name for name in wrong if wrong[name] == order]
        who = "they" if len(names) == len(orders) > 1 else f"those of {' and of '.join(names)}"
        claims.append(f"{who} seem to be in the order {', '.join(legs[order.index(k)] for k in same)}")
    _, *by_leg = orders.values()
    lines = []
    if by_leg and by_leg[-1] != same:
        lines.append(_line("legs", legs, schema.leg_names, schema.contacts, by_leg[-1]))
    if len(set(by_leg)) > 1:
        lines.append(f"`fields: {{{', '.join(f'{name}: computed' for name in logged)}}}`")
    place = joint_order(schema.layout.symmetry, _joints(schema), orders["q and qd"])
    if "q and qd" in wrong and place:
        lines.append(_joints_line(schema, place, bag))
    finding = f"{'; '.join(claims)}, not {', '.join(legs)}"
    if list(wrong) == ["q and qd"] and place:
        logged_as, read_as = (_legs_by_column(schema, order) for order in (place, range(len(place))))
        finding = f"those of q and qd seem to be logged in the order {logged_as}, and are read as {read_as}"
    text = f"Swapped legs: {finding}. Put {' and '.join(lines)} in the mapping."
    if match is not None and labelled in wrong:
        if match.fits.sum() > 1:
            text += (
                " Legs that step together are hard to tell apart, so confirm the order at the log's source."
            )
        if match.swapped and match.inversion > -INVERSION:
            text += f" Or else {INVERTED}: this gait looks the same either way."
    if copy:
        text += " A labelled copy ignores mappings: label its original again."
    return text


def _legs_by_column(schema: Schema, order: Iterable[int]) -> str:
    """The legs from the log's first column to its last, if the joints belong in this `order`.

    They go by their joints' names where those start with the leg's, as Unitree's FR_hip_joint does.
    """
    joints, columns = _joints(schema), np.take(_origin(schema, "q").order, list(order))
    legs = [leg for leg in leg_columns(schema.layout.symmetry, joints) if leg]
    names = [joints[leg[0]].partition("_")[0] for leg in legs]
    if len(set(names)) < len(schema.legs):
        names = schema.legs
    return ", ".join(names[k] for k in np.argsort([columns[leg].mean() for leg in legs]))


def _joints_line(schema: Schema, order: Order, bag: bool) -> str:
    """A bag's joints go by their names, or are in slots leg by leg: pairs in that order suit both."""
    joints, origin = _joints(schema), _origin(schema, "q")
    slots = [joint for leg in leg_columns(schema.layout.symmetry, joints) for joint in leg]
    if bag and origin.columns == "q" and not schema.joint_names and sorted(slots) == origin.order:
        origin = replace(origin, order=np.argsort(slots).tolist())
    return _line("joints", joints, list(schema.joint_names), origin, order, pairs=bag)


def _line(
    key: str, names: Sequence[str], own: Sequence[str], origin: Origin, order: Order, pairs: bool = False
) -> str:
    """The line by which each of `names` gets the column that `order` gives it. `own` are the log's names."""
    now, mended = (
        [names[k] for k in np.argsort(np.take(origin.order, o))] for o in (range(len(names)), order)
    )
    own = list(own) or now
    pairs |= isinstance(origin.columns, list) and all(map(str.__contains__, origin.columns, own))
    if own == now and not pairs:
        return f"`{key}: [{', '.join(map(_quoted, mended))}]`"
    entries = (f"{_quoted(logged)}: {_quoted(name)}" for logged, name in zip(own, mended, strict=True))
    return f"`{key}: {{{', '.join(entries)}}}`"


def _quoted(name: str) -> str:
    plain = re.fullmatch(r"(?i)(?!(y|n|yes|no|on|off|true|false|null)$)[a-z_][\w./-]*", name)
    return name if plain else json.dumps(name)


def _joints(schema: Schema) -> list[str]:
    return list(schema.layout.fields[0].components(schema.layout.symmetry))


def _origin(schema: Schema, name: str) -> Origin:
    return next(origin for origin in schema.inputs if origin.name == name)
