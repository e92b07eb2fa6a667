"""Score derived labels against the simulator's true contacts, real foot sensors, and real foot heights."""

import argparse
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from sagittal.datamodules.recordings import find_recordings, make_schema, read_recording
from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.labelling import (
    ByForce,
    ByHeight,
    BySensors,
    contacts_from_height,
    mean_f1,
)
from sagittal.datamodules.simulator import TEST_RECORDINGS, simulated_recordings
from sagittal.errors import short_errors
from sagittal.robots import load_robot
from sagittal.symmetry import LegFlags


def score_recordings(name: str, files: Mapping[str, Path], threshold: float | None = None) -> None:
    robot = load_robot(name)
    schema = make_schema(robot, files.values(), extra=[LegFlags("force")])
    methods = {
        "Height": ByHeight(robot.leg_origins),
        "Height, `--no-imu`": ByHeight(robot.leg_origins, imu=False),
        "`--force auto`": BySensors(Feet.of(robot, robot.joints, schema.legs)),
    } | ({f"`--force {threshold}`": ByForce(threshold)} if threshold else {})
    print(f"| {name} | {' | '.join(methods)} |\n|{'---|' * (1 + len(methods))}")
    for title, file in files.items():
        recording = read_recording(file, schema)
        derived = [method(recording).contacts for method in methods.values()]
        if recording.contacts.any():
            cells = [f"{mean_f1(contacts, recording.contacts):.3f}" for contacts in derived]
        else:
            cells = [f"{contacts.mean():.1%} false contacts" for contacts in derived]
        print(f"| `{title}` | {' | '.join(cells)} |")


def score_table(path: Path) -> None:
    table = pd.read_csv(path)
    derived, given = contacts_from_height(table.filter(like="height_")), table.filter(like="contact_")
    half = len(table) // 2
    for name, rows in {
        "first half": slice(half),
        "second half": slice(half, None),
        "all": slice(None),
    }.items():
        print(f"{path.name}, {name}: mean leg F1 {mean_f1(derived[rows], given[rows]):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("table", nargs="?", type=Path, help="a CSV file with height_LEG and contact_LEG")
    add("--logs", nargs=2, action="append", metavar=("ROBOT", "PATH"), help="logs with force and contacts")
    args = parser.parse_args()
    with short_errors():
        simulated = find_recordings(simulated_recordings())
        score_recordings("mini_cheetah", {name: simulated[name] for name in TEST_RECORDINGS}, 10)
        for robot_name, folder in args.logs or ():
            score_recordings(robot_name, find_recordings(Path(folder)))
        if args.table:
            score_table(args.table)
