"""The messages that need no mapping: `JointState` with `Imu`, and Unitree's `LowState`."""

import re
from collections.abc import Callable
from dataclasses import replace

from sagittal.datamodules.recordings.formats import Bag, MissingField, fold, listed
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.symmetry import JointValues

UNITREE_LEGS = ("RF", "LF", "RH", "LH")  # its FR, FL, RR and RL
_JOINT_STATE = {"q": "position", "qd": "velocity", "tau": "effort", "tau_est": "effort"}
_IMU = {"imu_acc": "linear_acceleration", "imu_omega": "angular_velocity"}
_LOW_STATE = {"q": "q", "qd": "dq", "imu_acc": "accelerometer", "imu_omega": "gyroscope"}
_LOW_STATE |= {"tau": "tau_est", "tau_est": "tau_est"}
_NOT_THE_BODY = re.compile(
    "cmd|command|desired|target|reference|cam|zed|realsense|lidar|livox|ouster|os_cloud"
)


class Messages:
    """Spells out the field paths of a bag's standard fields, and of values that go by their joints' names."""

    def __init__(self, bag: Bag, schema: Schema, notes: list[str]) -> None:
        self._bag, self._schema, self._notes = bag, schema, notes
        self._joints = schema.joints
        fields = [field for field in schema.layout.fields if isinstance(field, JointValues)]
        self._joint_fields = {field.name: field.components(schema.layout.symmetry) for field in fields}
        self._home: str | None = None
        self.named = False  # whether joints have been found by their names

    def spell(self, origin: Origin) -> Origin:
        """A field is from the topic of the first one, if that has it."""
        self._joints = self._joint_fields.get(origin.name, self._schema.joints)
        if not isinstance(origin.columns, str):
            self._home = self._home or self._bag.topic(origin.columns[0])
            return origin
        topic = self._bag.topic(origin.columns)
        inner = origin.columns.strip("/")[len((topic or "").strip("/")) :].strip("/.")
        if origin.columns == origin.name and origin.name in _JOINT_STATE and (homes := self._scattered()):
            return self._from_several(origin, homes)
        if origin.columns == origin.name and origin.name in (*_LOW_STATE, "force"):
            topic = self._choose(origin.name)
        elif topic and inner and origin.name in self._joint_fields and self._bag.contents(topic).names:
            self._home = self._home or topic
            return self._by_name(origin, topic, inner)
        elif not topic or inner or not self._offers(topic, origin.name):
            self._home = self._home or topic
            return origin
        self._home = self._home or topic
        if self._motors(topic):
            return self._from_low_state(origin, topic)
        if origin.name in _JOINT_STATE:
            return self._by_name(origin, topic, _JOINT_STATE[origin.name])
        return replace(origin, columns=f"{topic}/{_IMU[origin.name]}")

    def _choose(self, name: str) -> str:
        bag = self._bag
        topics = [topic for topic in bag.topics if self._offers(topic, name)]
        if self._home and self._home in topics:
            return self._home
        if not topics:
            for topic in bag.topics.values():
                if re.search("State$|Imu$", topic.type) and not bag.fields(topic.name):
                    bag.contents(topic.name)  # says that its definition is missing
            kinds = "JointState or " if name in _JOINT_STATE else "Imu or " if name in _IMU else ""
            raise MissingField(
                f"{bag.path}: field {name!r} is missing: no topic is a {kinds}Unitree LowState. The bag has: "
                f"{listed(bag.held()) or 'no messages'}. Give the field's path in a mapping file."
            )
        offered = topics
        preferences: tuple[Callable[[str], bool], ...] = (
            lambda topic: not _NOT_THE_BODY.search(topic.lower()),
            lambda topic: bool(self._motors(topic)) == (name in ("q", "force") or not self._home),
            lambda topic: name not in _JOINT_STATE or bool(self._motors(topic)) or not self._unnamed(topic),
            lambda topic: not topic.startswith("/lf/"),  # Unitree's slow copy
        )
        for keep in preferences:
            topics = [topic for topic in topics if keep(topic)] or topics
        if len(topics) > 1:
            raise MissingField(
                f"{bag.path}: field {name!r} may come from {' or '.join(topics)}. Choose one in a mapping "
                f"file: `fields: {{{name}: {topics[0]}}}`."
            )
        if len(offered) > 1 or _NOT_THE_BODY.search(topics[0].lower()):
            others = "".join(f", not from {topic}" for topic in offered if topic != topics[0])
            self._notes.append(f"{name} is read from {topics[0]}{others}. A mapping can name another topic.")
        return topics[0]

    def _scattered(self) -> list[tuple[str, str]]:
        """The topic and the name of each joint, if each is on one topic only, and not all on the same."""
        topics = [t for t in self._bag.topics if self._offers(t, "q") and not _NOT_THE_BODY.search(t.lower())]
        if len(topics) < 2 or any(map(self._motors, topics)):
            return []
        homes: list[list[tuple[str, str]]] = [[] for _ in self._joints]
        for topic in topics:
            absent = self._unnamed(topic)
            for found, name in zip(homes, self._names(topic), strict=True):
                found += [] if name in absent else [(topic, name)]
        if any(len(found) != 1 for found in homes) or len({found[0][0] for found in homes}) == 1:
            return []
        return [found[0] for found in homes]

    def _from_several(self, origin: Origin, homes: list[tuple[str, str]]) -> Origin:
        topics, values = list(dict.fromkeys(topic for topic, _ in homes)), _JOINT_STATE[origin.name]
        self._notes.append(f"The joints are read from {listed(topics)}, joined on the messages of the first.")
        columns = [f"{topic}/{values}[{name}]" for topic, name in homes]
        self._require(origin, topics[0], values, columns)
        return replace(origin, columns=columns, order=list(range(len(columns))))

    def _offers(self, topic: str, name: str) -> bool:
        fields = self._bag.fields(topic)
        if self._motors(topic):
            return name in (*_LOW_STATE, "force")
        if name in _JOINT_STATE:
            return {"name", "position", "velocity"} <= set(fields)
        return name in _IMU and set(_IMU.values()) <= set(fields)

    def _motors(self, topic: str) -> str | None:
        """The list of motors, if the topic is a quadruped's `LowState`."""
        kind, fields = self._bag.topics[topic].type, self._bag.fields(topic)
        if "LowState" not in kind or not {"footForce", "foot_force"} & set(fields):
            return None
        return next((name for name in ("motorState", "motor_state") if name in fields), None)

    def _from_low_state(self, origin: Origin, topic: str) -> Origin:
        """Slots are in Unitree's order, unless the mapping gives another."""
        fields, legs, schema = self._bag.fields(topic), self._schema.layout.symmetry.legs, self._schema
        if origin.name in _IMU:
            return replace(
                origin,
                columns=f"{topic}/{'imu' if 'imu' in fields else 'imu_state'}.{_LOW_STATE[origin.name]}",
            )
        declared = schema.leg_names if origin.name == "force" else schema.joint_names
        if not declared and (
            set(legs) != set(UNITREE_LEGS)
            or len(schema.joints) != 12
            or any(len(j) != 3 for j in legs.values())
        ):
            raise MissingField(
                f"{self._bag.path}: {topic} is a Unitree quadruped's, and the robot does not have four legs "
                "of three joints. Check the robot, or give `joints` and `legs` in a mapping file, in the "
                "order of the slots."
            )
        if origin.name == "force":
            order = origin.order if declared else [UNITREE_LEGS.index(leg) for leg in legs]
            key = "footForce" if "footForce" in fields else "foot_force"
            return replace(origin, columns=[f"{topic}/{key}[{k}]" for k in range(len(order))], order=order)
        joints = schema.layout.symmetry.joints
        slots = list(schema.joint_names.values()) or [joints[k] for leg in UNITREE_LEGS for k in legs[leg]]
        motors, value = self._motors(topic), _LOW_STATE[origin.name]
        if motors == "motorState" and value == "tau_est":
            value = "tauEst"
        columns = [f"{topic}/{motors}[{k}].{value}" for k in range(len(slots))]
        return replace(origin, columns=columns, order=[slots.index(joint) for joint in self._joints])

    def _by_name(self, origin: Origin, topic: str, values: str) -> Origin:
        bag = self._bag
        unnamed = self._unnamed(topic)
        if unnamed:
            raise MissingField(
                f"{bag.path}: {topic} has no joint named {listed(unnamed, 3)}. It has: "
                f"{listed(bag.contents(topic).names) or 'no names'}. Check the robot, or match the names "
                "under `joints` in a mapping file."
            )
        columns = [f"{topic}/{values}[{name}]" for name in self._names(topic)]
        self._require(origin, topic, values, columns)
        if bag.key(f"{topic}/{values}[{len(bag.contents(topic).names)}]"):
            self._notes.append(f"{topic} has more values than names. The names are taken to be of the first.")
        return replace(origin, columns=columns, order=list(range(len(columns))))

    def _require(self, origin: Origin, topic: str, values: str, columns: list[str]) -> None:
        bag, self.named = self._bag, True
        if not any(map(bag.key, columns)):
            remedy = "Derive it with `fields: {qd: computed}`" if origin.name == "qd" else "Give its path"
            raise MissingField(
                f"{bag.path}: field {origin.name!r} is missing: {topic} has no {values}. {remedy} in a "
                "mapping file."
            )

    def _names(self, topic: str) -> list[str]:
        """The log's name for each of the layout's joints."""
        own = {robot: log for log, robot in self._schema.joint_names.items()}
        held = set(map(fold, self._bag.contents(topic).names))
        mapped = [own.get(joint, joint) for joint in self._joints]
        return (
            list(self._joints)
            if not set(map(fold, mapped)) & held and set(map(fold, self._joints)) <= held
            else mapped
        )

    def _unnamed(self, topic: str) -> list[str]:
        held = set(map(fold, self._bag.contents(topic).names))
        return [name for name in self._names(topic) if fold(name) not in held]
