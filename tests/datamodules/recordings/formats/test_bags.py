"""Bags that `rosbags` writes, with values that tell which message and joint they are from."""

import inspect
import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import torch
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sagittal.datamodules import RegressionData
from sagittal.datamodules.recordings import (
    Dropped,
    MissingField,
    Schema,
    draft_mapping,
    load_collection,
    load_mapping,
    make_schema,
    read_chunks,
    read_recording,
    schema_for,
)
from sagittal.datamodules.recordings.formats import _bag_unpacking, open_source
from sagittal.errors import DataError
from sagittal.symmetry import LegFlags

FORMATS = ["a.bag", "lz4.bag", "db3", "mcap"]
EPOCH = 1_700_000_000
JOINTS, IMU = "sensor_msgs/msg/JointState", "sensor_msgs/msg/Imu"
A1, GO2, FEET = "unitree_legged_msgs/msg/LowState", "unitree_go/msg/LowState", "lab/msg/Feet"
INERTIAL = (
    "float32[4] quaternion;float32[3] gyroscope;float32[3] accelerometer;float32[3] rpy;int8 temperature"
)
MOTOR = (
    "uint8 mode;float32 q;float32 dq;float32 ddq;float32 tau_est;float32 q_raw;float32 dq_raw;float32 ddq_raw"
)
TYPES = {
    A1: "uint8 levelFlag;IMU imu;MotorState[20] motorState;int16[4] footForce;uint32 tick",
    "unitree_legged_msgs/msg/IMU": INERTIAL,
    "unitree_legged_msgs/msg/MotorState": MOTOR,
    GO2: "uint8[2] head;uint8 level_flag;uint8 frame_reserve;uint32[2] sn;uint32[2] version;uint16 bandwidth;"
    "IMUState imu_state;MotorState[20] motor_state;BmsState bms_state;int16[4] foot_force;"
    "int16[4] foot_force_est;uint32 tick;uint8[40] wireless_remote;uint8 bit_flag;float32 adc_reel;"
    "int8[2] ntc;float32 power_v;float32 power_a;uint16[4] fan_frequency;uint32 reserve;uint32 crc",
    "unitree_go/msg/IMUState": INERTIAL,
    "unitree_go/msg/MotorState": f"{MOTOR};int8 temperature;uint32 lost;uint32[2] reserve",
    "unitree_go/msg/BmsState": "uint8[4] status;int32 current;uint16 cycle;int8[4] ntc;uint16[15] cell_vol",
    FEET: "string gait;Foot[] feet;bool[] down",
    "lab/msg/Foot": "uint8 id;float64 load",
}


class Ros:
    """Builds and writes messages of ROS 1 or 2."""

    def __init__(self, version):
        self.store = get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.ROS2_HUMBLE)
        for name, fields in TYPES.items():
            self.store.register(get_types_from_msg(fields.replace(";", "\n"), name))

    def message(self, kind, values):
        fields = self.store.fielddefs[kind][1]
        return self.store.types[kind](*(self._value(how, values.get(name)) for name, how in fields))

    def _value(self, how, given):
        node, detail = how
        if node == Nodetype.NAME:
            return self.message(detail, given or {})
        if node == Nodetype.BASE:
            return given or ("" if detail[0] == "string" else 0)
        item, count = detail
        items = [self._value(item, value) for value in ([] if given is None else given)]
        items += [self._value(item, None)] * (count * (node == Nodetype.ARRAY) - len(items))
        return np.array(items, item[1][0]) if item[0] == Nodetype.BASE and item[1][0] != "string" else items


@pytest.fixture(scope="module")
def ros():
    return {1: Ros(1), 2: Ros(2)}


@pytest.fixture
def write(ros, tmp_path):
    """From `(seconds at which it arrives, topic, type, values or bytes)`."""

    def bag(name, messages, *, little_endian=True, in_order=True):
        path, own = tmp_path / name, ros[1 if name.endswith(".bag") else 2]
        if own is ros[1]:
            writer = rosbag1.Writer(path)
            writer.chunk_threshold = 20_000
            if "lz4" in name:
                writer.set_compression(writer.CompressionFormat.LZ4)
        else:
            plugin = rosbag2.StoragePlugin.MCAP if "mcap" in name else rosbag2.StoragePlugin.SQLITE3
            writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
            if "zstd" in name:
                writer.set_compression(rosbag2.CompressionMode.FILE, rosbag2.CompressionFormat.ZSTD)
        connections = {}
        with writer:
            for arrival, topic, kind, data in sorted(
                messages, key=lambda message: message[0] if in_order else 0
            ):
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, kind, typestore=own.store)
                if isinstance(data, dict) and own is ros[1]:
                    data = own.store.serialize_ros1(own.message(kind, data), kind)
                elif isinstance(data, dict):
                    data = own.store.serialize_cdr(own.message(kind, data), kind, little_endian=little_endian)
                writer.write(connections[topic], EPOCH * 10**9 + round(arrival * 1e9), data)
        return path

    return bag


def header(seconds, epoch=EPOCH):
    nanoseconds = round(seconds * 1e9)
    return {"stamp": {"sec": epoch + nanoseconds // 10**9, "nanosec": nanoseconds % 10**9}, "frame_id": "b"}


def joint_states(names, count=40, topic="/joint_states", **more):
    """At 100 Hz, in another order in every message. Joint j of message k is at k + j / 16."""
    orders = (np.random.default_rng(k % 3).permutation(len(names)) for k in range(count))
    return [
        (
            k / 100,
            topic,
            JOINTS,
            {"header": header(k / 100), "name": [names[j] for j in o], "position": k + o / 16, "velocity": -o}
            | more,
        )
        for k, o in enumerate(orders)
    ]


def imus(times, topic="/imu", delay=0.0, epoch=EPOCH):
    """The acceleration along x is the stamp."""
    values = {"angular_velocity": {"y": 2.0}}
    return [
        (t + delay, topic, IMU, values | {"header": header(t, epoch), "linear_acceleration": {"x": t}})
        for t in times
    ]


def low_states(kind, ticks, topic="/low"):
    """Slot j is at tick + j / 16; arrivals come in bursts of four."""
    names = ("motorState", "imu", "footForce") if kind == A1 else ("motor_state", "imu_state", "foot_force")
    messages = []
    for k, tick in enumerate(ticks):
        motors = [{"q": tick + j / 16, "dq": -j, "tau_est": 10 + j} for j in range(12)]
        values = motors, {"accelerometer": [1, 2, 3], "gyroscope": [4, 5, 6]}, [10, 20, 30, 40]
        messages.append(
            (k // 4 * 0.008 + k * 1e-6, topic, kind, dict(zip(names, values, strict=True), tick=tick))
        )
    return messages


def forget_definitions(bag):
    """As ROS 2 Humble writes it."""
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")


TIMES = np.arange(60) / 140 + 0.003
UNITREE_SLOTS = np.array([3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8])


@pytest.mark.parametrize("name", [*FORMATS, "big-endian mcap", "odd db3"])
def test_joint_states_and_imu_are_joined_by_their_stamps(write, read_go1, go1, name):
    late = [(arrival + 0.1 + 0.02 * (k % 2), *rest) for k, (arrival, *rest) in enumerate(imus(TIMES, "/b/x"))]
    arm = joint_states(["wrist"], topic="/b/j")
    camera = [(0.1, "/camera", "sensor_msgs/msg/Image", b"no image could be decoded from this")]
    messages = (
        joint_states(go1.joints, topic="/b/j") + [(t + 0.001, *rest) for t, *rest in arm] + late + camera
    )
    bag = write(name, messages, little_endian="big" not in name)
    recording = read_go1(bag.rename(bag.with_name("run #2, 100%")) if "odd" in name else bag)
    rows = np.arange(1, 40)
    np.testing.assert_array_equal(recording.row_numbers, 2 * rows)
    np.testing.assert_array_equal(recording["q"], rows[:, None] + np.arange(12) / 16)
    np.testing.assert_array_equal(recording["qd"][5], -np.arange(12))
    newest = [max(t for t in TIMES if t <= row / 100) for row in rows]
    np.testing.assert_allclose(recording["imu_acc"][:, 0], newest, atol=1e-6)
    assert recording["imu_omega"][0].tolist() == [0, 2, 0]
    assert recording.rate == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(("name", "kind"), [("a.bag", A1), ("mcap", GO2), ("db3", GO2), ("old db3", GO2)])
def test_low_state_needs_no_mapping_and_a_frozen_link_is_a_gap(write, read_go1, name, kind):
    ticks = [*range(1000, 1060, 2), *[1058] * 25, *range(1110, 1150, 2)]
    bag = write(name, low_states(kind, ticks) + low_states(kind, ticks[::10], "/lf/low"))
    if "old" in name:
        forget_definitions(bag)
    recording = read_go1(bag, extra=[LegFlags("force")])
    np.testing.assert_array_equal(recording["q"], np.unique(ticks)[:, None] + UNITREE_SLOTS / 16)
    np.testing.assert_array_equal(recording["qd"][0], -UNITREE_SLOTS)
    assert [*recording["imu_acc"][0], *recording["imu_omega"][0]] == [1, 2, 3, 4, 5, 6]
    assert dict(zip(recording.layout.symmetry.legs, recording["force"][0], strict=True)) == {
        "RF": 10,
        "LF": 20,
        "RH": 30,
        "LH": 40,
    }
    assert recording.rate == pytest.approx(500)
    assert recording.gaps == ((30, pytest.approx(0.052)),)
    assert recording.dropped == (Dropped(30, 25, "repeated"),)
    assert recording.row_numbers[30] == 55


def test_a_mapping_may_reorder_the_slots(write, read_go1, go1):
    mapping = f"joints: [{', '.join(go1.joints)}]\nlegs: [LF, RF, LH, RH]"
    recording = read_go1(write("a.bag", low_states(A1, range(0, 40, 2))), mapping, [LegFlags("force")])
    np.testing.assert_array_equal(recording["qd"][0], -np.arange(12))
    assert recording["force"][0].tolist() == [20, 10, 40, 30]


def test_a_tick_that_stands_still_gives_way_to_the_bags_time(write, read_go1):
    messages = [(k / 200, *rest) for k, (_, *rest) in enumerate(low_states(A1, [0] * 30))]
    recording = read_go1(write("a.bag", messages))
    assert (len(recording), round(recording.rate)) == (30, 200)
    assert "'/low/tick' is not used" in recording.notes[0]


def feet(count=40):
    def values(k):
        loads = [{"load": 10.0 * k + leg} for leg in range(4)]
        return {"gait": "trot"[: k % 5], "feet": loads, "down": [k % 2, 0, 1, 1]}

    return [(k / 100 - 0.001, "/feet", FEET, values(k)) for k in range(count)]


@pytest.mark.parametrize("name", ["a.bag", "mcap"])
@pytest.mark.parametrize("force", ['"/feet/feet[{i}].load"', '"feet[0:4].load"', '"/feet/feet/{i}/load"'])
def test_other_messages_by_field_path(write, read_go1, go1, name, force):
    bag = write(name, joint_states(go1.joints) + imus(TIMES - 0.003) + feet())
    recording = read_go1(bag, f"fields: {{contacts: /feet/down, force: {force}}}", [LegFlags("force")])
    np.testing.assert_array_equal(recording["force"], 10 * np.arange(40)[:, None] + np.arange(4))
    assert recording.contacts[:2].tolist() == [[0, 0, 1, 1], [1, 0, 1, 1]]


def test_forces_behind_the_efforts_and_no_velocities(write, read_go1, go1):
    bag = write("a.bag", joint_states(go1.joints, effort=range(16), velocity=[]) + imus(TIMES - 0.003))
    with pytest.raises(MissingField, match=r"has no velocity.*qd: computed"):
        read_go1(bag)
    recording = read_go1(
        bag, 'fields: {qd: computed, force: "/joint_states/effort[12:16]"}', [LegFlags("force")]
    )
    assert recording["force"][0].tolist() == [12, 13, 14, 15]
    np.testing.assert_allclose(recording["qd"][1:], 100, rtol=1e-3)


def test_other_joint_names_get_a_draft_that_reads_them(write, read_go1, go1):
    names = [f"{leg}_{part}" for leg in ("LF", "RF", "LH", "RH") for part in ("HAA", "HFE", "KFE")]
    bag = write("mcap", joint_states(names) + imus(TIMES))
    with pytest.raises(MissingField, match="no joint named FL_hip_joint"):
        read_go1(bag)
    np.testing.assert_array_equal(read_go1(bag, draft_mapping(go1, bag))["qd"][0], -np.arange(12))


def test_choosing_among_topics(write, read_go1, go1):
    others = joint_states(go1.joints, topic="/joint_commands", velocity=[9] * 12) + imus(TIMES, "/camera/imu")
    recording = read_go1(write("a.bag", joint_states(go1.joints) + imus(TIMES) + others))
    assert recording["qd"][0, 1] == -1
    assert "imu_acc is read from /imu, not from /camera/imu." in " ".join(recording.notes)
    bag = write("b.bag", joint_states(go1.joints) + imus(TIMES) + imus(TIMES[::2], "/imu2"))
    with pytest.raises(MissingField, match="may come from /imu or /imu2"):
        read_go1(bag)
    recording = read_go1(bag, "fields: {imu_acc: /imu2, imu_omega: /imu2/angular_velocity}")
    assert np.isin(recording["imu_acc"][:, 0], TIMES[::2].astype(np.float32)).all()


@pytest.mark.parametrize("topic", ["/joint_states", "/leg{}/joint_states"])
def test_a_publisher_for_each_leg(write, read_go1, go1, topic):
    """The last two legs are stamped a millisecond later, so each row has their previous message."""
    messages = imus(TIMES - 0.003)
    for leg in range(4):
        for t, name, kind, values in joint_states(go1.joints[3 * leg : 3 * leg + 3], topic=topic.format(leg)):
            own = {"position": values["position"] + 100 * leg, "header": header(t + leg // 2 / 1000)}
            messages.append((t + leg / 1000, name, kind, values | own))
    recording, rows = read_go1(write("mcap", messages)), np.arange(1, 40)
    legs, joints = np.divmod(np.arange(12), 3)
    np.testing.assert_array_equal(recording["q"], rows[:, None] - legs // 2 + 100 * legs + joints / 16)
    np.testing.assert_array_equal(recording["qd"][5], -joints)
    np.testing.assert_array_equal(recording.row_numbers, rows if "{}" in topic else 4 * rows)
    assert "joined on" in recording.notes[0]


def test_a_silent_imu_leaves_a_gap_and_no_stale_rows(write, read_go1, go1):
    recording = read_go1(write("db3", joint_states(go1.joints) + imus(TIMES[(TIMES < 0.1) | (TIMES > 0.3)])))
    assert (recording.time - EPOCH - recording["imu_acc"][:, 0]).max() < 5.1 / 140
    assert len(recording.gaps) == 1
    assert "/imu falls silent" in recording.notes[0]


def test_stamps_of_another_clock(write, read_go1, go1):
    recording = read_go1(write("a.bag", joint_states(go1.joints) + imus(TIMES, epoch=5000)))
    assert "joined as the bag received them" in recording.notes[0]
    assert recording["imu_acc"][0, 0] == pytest.approx(0.003)
    with pytest.raises(DataError, match="cannot be joined"):
        read_go1(write("b.bag", joint_states(go1.joints) + imus(TIMES + 100)))
    again = [(t + 1, *rest) for t, *rest in imus(TIMES, epoch=EPOCH - 60)]
    with pytest.raises(DataError, match="clock of /imu starts again at row 60"):
        read_go1(write("c.bag", joint_states(go1.joints) + imus(TIMES) + again))


def test_definitions_from_beside_an_old_bag(write, read_go1, go1):
    bag = write("db3", joint_states(go1.joints) + imus(TIMES) + feet())
    forget_definitions(bag)
    with pytest.raises(DataError, match=r"does not define lab/msg/Feet. Put the .msg files"):
        read_go1(bag, "fields: {contacts: /feet/down}")
    for name in ("Feet", "Foot"):
        (bag / f"{name}.msg").write_text(TYPES[f"lab/msg/{name}"].replace(";", "\n"))
    assert read_go1(bag, "fields: {contacts: /feet/down}").contacts[0].tolist() == [1, 0, 1, 1]
    (bag / "Feet.msg").write_text("string gait\nbool[] down")
    with pytest.raises(DataError, match="a message is not a lab/msg/Feet"):
        read_go1(bag, "fields: {contacts: /feet/down}")


@pytest.mark.parametrize("name", FORMATS)
def test_truncated(write, read_go1, name):
    bag = write(name, low_states(A1, range(0, 200, 2)))
    file = bag if bag.is_file() else next(bag.glob(f"*.{name}"))
    content = file.read_bytes()
    for share in (0.02, 0.6, 0.9):
        file.write_bytes(content[: int(share * len(content))])
        with pytest.raises(DataError, match=f"{name}: the bag is truncated or damaged.* repair a copy"):
            read_go1(bag)


def test_memory_does_not_follow_the_size_of_the_bag(write, go1, ros, monkeypatch):
    monkeypatch.setattr("sagittal.datamodules.recordings.time._joining.CHUNK_ROWS", 512)
    monkeypatch.setattr("sagittal.datamodules.recordings.formats._bag.BATCH_MESSAGES", 256)
    first = low_states(A1, [0])[0]
    data = bytes(ros[1].store.serialize_ros1(ros[1].message(A1, first[3]), A1))[:-4]
    peaks = []
    for count in (1000, 4000):
        states = [(k / 500, "/low", A1, data + (2 * k).to_bytes(4, "little")) for k in range(count)]
        images = [(k, "/camera", "sensor_msgs/msg/Image", bytes(2**16)) for k in range(count // 500)]
        bag = write(f"{count}.bag", states + images)
        schema = make_schema(go1, [bag])
        tracemalloc.start()
        try:
            assert sum(map(len, read_chunks(bag, schema))) == count
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] - peaks[0] < 3000 * 100 < 3000 * len(data) / 5


def test_a_runs_mapping_is_only_applied_to_the_kind_of_log_that_it_describes(write, go1, tmp_path):
    bag, said = write("a.bag", low_states(A1, range(0, 40, 2))), []
    (tmp_path / "m.yaml").write_text("fields: {qd: {scale: 2}}")
    for files, factor in (([bag], 2), ([], 1)):
        trained = Schema.from_dict(make_schema(go1, files, load_mapping(tmp_path / "m.yaml")).to_dict())
        recording = read_recording(
            bag, schema_for(bag, trained, robot="go1", notify=said.append), labels=None
        )
        np.testing.assert_array_equal(recording["qd"][0], -factor * UNITREE_SLOTS)
    assert "is not applied" in said[1]


def test_a_real_bag_agrees_with_the_arrays_that_were_made_from_it(reference, read_go1):
    recording = read_go1(reference / "data/bags/a1_trot.bag", extra=[LegFlags("force")])
    assert (recording.rate, len(recording.gaps)) == (pytest.approx(50), 1)
    with np.load(reference / "data/sensor_labels/a1/trot_0.npz") as arrays:
        for name in ("q", "qd", "imu_acc", "imu_omega", "force"):
            np.testing.assert_array_equal(recording[name][:600], arrays[name][:600])


@pytest.mark.parametrize("name", ["zstd db3", "zstd mcap"])
def test_a_compressed_bag_is_unpacked_once_and_then_removed(write, go1, name, monkeypatch):
    bag, targets, unpack = write(name, joint_states(go1.joints) + imus(TIMES)), [], _bag_unpacking._unpack
    monkeypatch.setattr(_bag_unpacking, "_unpack", lambda file, to: (targets.append(to), unpack(file, to)))
    store = load_collection(bag, {"a": bag}, make_schema(go1, [bag]), labels=None)
    np.testing.assert_array_equal(store.entries[0].recording["q"][:, 0], np.arange(1, 40))
    assert len(targets) == 1
    assert not targets[0].parent.exists()


def test_overlapping_chunks_come_in_order_of_time(write, go1):
    messages = joint_states(go1.joints, 200)
    path = write("a.bag", messages[1::2] + messages[::2], in_order=False)
    with rosbag1.Reader(path) as reader:
        assert len(reader.chunk_infos) > 3
    source = open_source(path)
    key = source.key(f"/joint_states/position[{go1.joints[0]}]")
    read = np.concatenate([block[key][:, 0] for _, block in source.read({key: False})])
    np.testing.assert_array_equal(read, np.arange(200))


def test_the_private_parts_of_rosbags_that_bound_memory_are_there(write, go1):
    """`_Ros1Reader` leans on these. If one has gone, mend it before raising the bound in pyproject.toml."""
    with rosbag1.Reader(write("a.bag", joint_states(go1.joints))) as reader:
        assert list(inspect.signature(reader.read_index_data).parameters) == ["pos", "indexes"]
        assert not inspect.signature(reader.read_chunk).parameters
        assert {"pos", "start_time", "connection_counts"} <= set(reader.chunk_infos[0]._fields)
        assert len(reader.indexes[reader.connections[0].id]) == 40
        assert reader.bio.seekable()


def test_torques_of_a_low_state_and_of_a_joint_state_need_no_mapping(write, go1):
    efforts = [(*m[:3], m[3] | {"effort": 10 - m[3]["velocity"]}) for m in joint_states(go1.joints)]
    cases = [(write("a.bag", efforts + imus(TIMES)), np.arange(12))]
    cases.append((write("db3", low_states(GO2, range(1000, 1080, 2))), UNITREE_SLOTS))
    for bag, slots in cases:
        for inputs in (["q"], ["imu_acc"]):
            data = RegressionData(go1, bag, inputs, ["tau"], test_share=0.3, check="off")
            data.setup()
            assert data.test.take(torch.arange(2))[1].tolist() == [(10 + slots).tolist()] * 2
