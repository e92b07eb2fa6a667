"""The definition of a topic's messages: the bag's own, or else one from elsewhere.

ROS 2 stores definitions in `.db3` files only since Iron.
"""

from functools import cache
from pathlib import Path

from rosbags.interfaces import MessageDefinitionFormat
from rosbags.interfaces.typing import Fielddefs, Typesdict
from rosbags.typesys import Stores, TypesysError, get_types_from_idl, get_types_from_msg, get_typestore

from sagittal.errors import DataError

from ._bag_storage import Topic

Types = dict[str, Fielddefs]

# The wire format of the Go2's state, whose driver runs on ROS 2 Foxy and Humble.
_UNITREE_GO = {
    "LowState": "uint8[2] head, uint8 level_flag, uint8 frame_reserve, uint32[2] sn, uint32[2] version, "
    "uint16 bandwidth, IMUState imu_state, MotorState[20] motor_state, BmsState bms_state, "
    "int16[4] foot_force, int16[4] foot_force_est, uint32 tick, uint8[40] wireless_remote, uint8 bit_flag, "
    "float32 adc_reel, int8 temperature_ntc1, int8 temperature_ntc2, float32 power_v, float32 power_a, "
    "uint16[4] fan_frequency, uint32 reserve, uint32 crc",
    "IMUState": "float32[4] quaternion, float32[3] gyroscope, float32[3] accelerometer, float32[3] rpy, "
    "int8 temperature",
    "MotorState": "uint8 mode, float32 q, float32 dq, float32 ddq, float32 tau_est, float32 q_raw, "
    "float32 dq_raw, float32 ddq_raw, int8 temperature, uint32 lost, uint32[2] reserve",
    "BmsState": "uint8 version_high, uint8 version_low, uint8 status, uint8 soc, int32 current, "
    "uint16 cycle, int8[2] bq_ntc, int8[2] mcu_ntc, uint16[15] cell_vol",
}


def definitions(path: Path, topic: Topic) -> Types:
    """The fields of the topic's type, and of the types within it, as far as they are known."""
    text = topic.definition.data
    try:
        if topic.definition.format == MessageDefinitionFormat.IDL:
            found: Typesdict = {}
            for part in filter(str.strip, text.split("=" * 80 + "\n")):
                found |= get_types_from_idl(part.partition("\n")[2] if part.startswith("IDL: ") else part)
        elif text.strip():
            found = get_types_from_msg(text, topic.type)
        else:
            found = _built_in() | _beside(path, topic.type.partition("/")[0])
    except (TypesysError, UnicodeError) as error:
        cause = " ".join(str(error).split())[:120]
        raise DataError(f"{path}: the definition of {topic.type} cannot be read ({cause}).") from None
    return _TIMES | {name: fields for name, (_, fields) in found.items()}


_TIMES = {
    name: get_types_from_msg("int32 sec\nuint32 nanosec", name)[name][1]
    for name in ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
}


@cache
def _built_in() -> Typesdict:
    types = dict(get_typestore(Stores.ROS2_HUMBLE).fielddefs)
    for name, fields in _UNITREE_GO.items():
        types |= get_types_from_msg(fields.replace(", ", "\n"), f"unitree_go/msg/{name}")
    return types


def _beside(path: Path, package: str) -> Typesdict:
    """The `.msg` files in the bag's folder. One in `PACKAGE/msg/` belongs to that package."""
    folder = path if path.is_dir() else path.parent
    types: Typesdict = {}
    for pattern in ("*.msg", "msg/*.msg", "*/msg/*.msg"):
        for file in sorted(folder.glob(pattern)):
            owner = file.parents[1].name if pattern.startswith("*/") else package
            types |= get_types_from_msg(file.read_text("utf-8-sig", "replace"), f"{owner}/msg/{file.stem}")
    return types
