"""Speed and memory of reading a Unitree `LowState` at 500 Hz from bags that also hold a camera.

python scripts/benchmarks/bags.py [--seconds 60 600]

Each bag is written to a temporary folder, and read in chunks by a process of its own. Speed is by
processor time, and memory is what reading adds to the process. Needs Linux.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from sagittal.datamodules.recordings import make_schema, read_chunks
from sagittal.robots import load_robot

RATE, IMAGE_RATE, IMAGE_BYTES = 500, 10, 100_000
STATE, IMAGE = "unitree_legged_msgs/msg/LowState", "sensor_msgs/msg/Image"
TYPES = {
    STATE: "IMU imu\nMotorState[20] motorState\nint16[4] footForce\nuint8[40] wirelessRemote\nuint32 tick",
    "unitree_legged_msgs/msg/IMU": "float32[4] quaternion\nfloat32[3] gyroscope\nfloat32[3] accelerometer",
    "unitree_legged_msgs/msg/MotorState": "uint8 mode\nfloat32 q\nfloat32 dq\nfloat32[5] others\n"
    "int8 temperature\nuint32[2] reserve",
}


def write(path: Path, seconds: int) -> None:
    ros1 = path.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
    for name, fields in TYPES.items():
        store.register(get_types_from_msg(fields, name))
    state, imu, motor = (store.types[name] for name in TYPES)
    message = state(
        imu(*(np.ones(size, "f4") for size in (4, 3, 3))),
        [motor(0, 0.1 * k, 1.0, np.zeros(5, "f4"), 30, np.zeros(2, "u4")) for k in range(20)],
        np.zeros(4, "i2"),
        np.zeros(40, "u1"),
        0,
    )
    before_tick = bytes((store.serialize_ros1 if ros1 else store.serialize_cdr)(message, STATE))[:-4]
    plugin = rosbag2.StoragePlugin.MCAP if path.name == "mcap" else rosbag2.StoragePlugin.SQLITE3
    with rosbag1.Writer(path) if ros1 else rosbag2.Writer(path, version=9, storage_plugin=plugin) as writer:
        states = writer.add_connection("/low_state", STATE, typestore=store)
        images = writer.add_connection("/camera", IMAGE, typestore=store)
        for k in range(seconds * RATE):
            writer.write(states, k * 10**9 // RATE, before_tick + (k * 1000 // RATE).to_bytes(4, "little"))
            if k % (RATE // IMAGE_RATE) == 0:
                writer.write(images, k * 10**9 // RATE, bytes(IMAGE_BYTES))


def read(path: Path) -> None:
    def megabytes(name: str) -> float:
        return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000

    robot = load_robot("a1")
    before, start = megabytes("VmRSS"), time.process_time()
    rows = sum(map(len, read_chunks(path, make_schema(robot, [path]))))
    speed = rows / RATE / (time.process_time() - start)
    print(f"{rows:,} rows at {speed:.0f} times real time, {megabytes('VmHWM') - before:.0f} MB at the peak")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, nargs="+", default=[60, 600], help="the lengths of the bags")
    parser.add_argument("--read", type=Path, metavar="BAG", help="measure this bag of an A1 instead")
    args = parser.parse_args()
    if args.read:
        read(args.read)
        return
    for name in ("ros1.bag", "db3", "mcap"):
        for seconds in args.seconds:
            with tempfile.TemporaryDirectory() as folder:
                write(Path(folder, name), seconds)
                size = sum(file.stat().st_size for file in Path(folder).rglob("*"))
                print(f"{name}, {seconds} s, {size / 1e6:.0f} MB: ", end="", flush=True)
                subprocess.run([sys.executable, __file__, "--read", Path(folder, name)], check=True)


if __name__ == "__main__":
    main()
