"""How the columns of a lab's files become a model's typed input, as plain values."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from sagittal.symmetry import Layout

from .feet import Feet

TIME_NAMES = ("control_time", "time", "t", "timestamp", "imu_time")


@dataclass(frozen=True)
class Origin:
    """Where a field comes from: `channel[k] = scale[k] * logged[order[k]] + offset[k]`.

    Attributes:
        columns: The logged columns: each one's name, or the name of their array or common prefix.
        rotation: A 3x3 matrix that then turns each consecutive three channels.
        own_order: Whether the mapping lists the joints of this field, so that no other order applies.
    """

    name: str
    columns: str | list[str]
    order: list[int]
    scale: list[float]
    offset: list[float]
    rotation: list[list[float]] | None = None
    own_order: bool = False

    @property
    def spellings(self) -> list[str | list[str]]:
        """The columns, then any to try in their place. The Mini Cheetah's torques are `tau_est`."""
        return ["tau", "tau_est"] if self.columns == "tau" else [self.columns]

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "own_order" or value}

    @staticmethod
    def plain(name: str, width: int) -> "Origin":
        """A field stored under its own name, in the robot's order and in SI units."""
        return Origin(name, name, list(range(width)), [1.0] * width, [0.0] * width)


@dataclass(frozen=True)
class Schema:
    """Everything needed to read a recording, with no robot or mapping file at hand.

    Attributes:
        layout: The input channels. Its symmetry's legs are in the order of the labels.
        inputs: The fields of `layout` that are logged. Where streams are joined, the rows are the first's.
            Of the others, `qd` follows from `q` and time, and `p` and `v` from `feet`.
        extra: Fields that are read but are not inputs.
        time: The time stamps, or None to look for them under the usual names.
        rate: Rows a second, if known.
        optional: Fields like `extra`, which are read only where a file has them.
        in_seconds: Whether `time` is declared to be in seconds. If it has no unit, its steps tell.
        clockless: Whether time stamps are to be ignored.
        joint_names, leg_names: If a mapping lists them, the log's names in its order; for joints, with the
            robot's name of each.
        describes: What the mapping was written for: "tables", "bags" or both.
        nameless: Whether a file's own `joint_names` are to be ignored.
    """

    layout: Layout
    inputs: tuple[Origin, ...]
    contacts: Origin
    extra: tuple[Origin, ...] = ()
    time: Origin | None = None
    feet: Feet | None = None
    rate: float | None = None
    optional: tuple[Origin, ...] = ()
    in_seconds: bool = False
    clockless: bool = False
    joint_names: Mapping[str, str] = field(default_factory=dict)
    leg_names: tuple[str, ...] = ()
    describes: tuple[str, ...] = ("tables",)
    nameless: bool = False

    @property
    def joints(self) -> list[str]:
        """Those of the robot that the log has, in the robot's order."""
        symmetry = self.layout.symmetry
        if "q" in self.layout.slices:
            return self.layout.fields[list(self.layout.slices).index("q")].components(symmetry)
        return [joint for joint in symmetry.joints if joint in (self.joint_names.values() or symmetry.joints)]

    @property
    def legs(self) -> list[str]:
        return list(self.layout.symmetry.legs)

    @property
    def computed(self) -> list[str]:
        """The fields that are not read but computed."""
        logged = {origin.name for origin in self.inputs}
        return [name for name in self.layout.slices if name not in logged]

    def unmapped(self) -> "Schema":
        """The same fields, for a file that has been through the mapping already."""
        logged = [name for name in self.layout.slices if name == "qd" or name not in self.computed]
        logged.sort(key=lambda name: name != self.inputs[0].name)
        parts = self.layout.slices
        inputs = tuple(Origin.plain(name, parts[name].stop - parts[name].start) for name in logged)
        extra, optional = (
            tuple(Origin.plain(o.name, len(o.order)) for o in origins)
            for origins in (self.extra, self.optional)
        )
        contacts = Origin.plain("contacts", len(self.contacts.order))
        return Schema(self.layout, inputs, contacts, extra, None, self.feet, self.rate, optional)

    def narrowed(self, names: Collection[str]) -> "Schema":
        """Only these fields, and those that they are computed from."""
        kept = set(names)
        if kept & set(self.computed):
            kept |= {"q", "qd"} if "v" in kept & set(self.computed) else {"q"}
        layout = Layout(self.layout.symmetry, [field for field in self.layout.fields if field.name in kept])
        inputs = tuple(origin for origin in self.inputs if origin.name in kept)
        return replace(self, layout=layout, inputs=inputs)

    def to_dict(self) -> dict[str, Any]:
        """The entries `inputs`, `rate` and `reading` of a model's signature."""
        reading: dict[str, Any] = {
            "inputs": [origin.to_dict() for origin in self.inputs],
            "contacts": self.contacts.to_dict(),
            "time": self.time.to_dict() if self.time else None,
            "computed": self.computed,
            "feet": self.feet.to_dict() if self.feet else None,
        }
        added = {
            "in_seconds": self.in_seconds,
            "clockless": self.clockless,
            "nameless": self.nameless,
            "joint_names": dict(self.joint_names),
            "leg_names": list(self.leg_names),
            "describes": list(self.describes) if "bags" in self.describes else None,
        }
        reading |= {key: value for key, value in added.items() if value}
        return {"inputs": self.layout.to_dict(), "rate": self.rate, "reading": reading}

    @staticmethod
    def from_dict(signature: Mapping[str, Any]) -> "Schema":
        reading = signature["reading"]
        return Schema(
            Layout.from_dict(signature["inputs"]),
            tuple(Origin(**origin) for origin in reading["inputs"]),
            Origin(**reading["contacts"]),
            time=Origin(**reading["time"]) if reading["time"] else None,
            feet=Feet.from_dict(reading["feet"]) if reading["feet"] else None,
            rate=signature["rate"],
            in_seconds=reading.get("in_seconds", False),
            clockless=reading.get("clockless", False),
            joint_names=reading.get("joint_names", {}),
            leg_names=tuple(reading.get("leg_names", ())),
            describes=tuple(reading.get("describes", ["tables"])),
            nameless=reading.get("nameless", False),
        )
