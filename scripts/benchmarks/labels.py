"""Score derived labels against the simulator's true contacts, and against a table of real foot heights."""

import argparse
from pathlib import Path

import pandas as pd

from sagittal.datamodules.recordings import find_recordings, make_schema, read_recording
from sagittal.datamodules.recordings.labelling import ByForce, ByHeight, contacts_from_height, mean_f1
from sagittal.datamodules.simulator import TEST_RECORDINGS, simulated_recordings
from sagittal.errors import short_errors
from sagittal.robots import load_robot
from sagittal.symmetry import LegFlags


def score_simulated() -> None:
    robot, files = load_robot("mini_cheetah"), find_recordings(simulated_recordings())
    schema = make_schema(robot, files.values(), extra=[LegFlags("force")])
    methods = ByHeight(robot.leg_origins), ByHeight(robot.leg_origins, imu=False), ByForce(10)
    print("| Simulated test recording | Height | Height, `--no-imu` | `--force 10` |\n|---|---|---|---|")
    for name in TEST_RECORDINGS:
        recording = read_recording(files[name], schema)
        derived = [method(recording).contacts for method in methods]
        if recording.contacts.any():
            cells = [f"{mean_f1(contacts, recording.contacts):.3f}" for contacts in derived]
        else:
            cells = [f"{contacts.mean():.1%} false contacts" for contacts in derived]
        print(f"| `{name}` | {' | '.join(cells)} |")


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
    parser.add_argument("table", nargs="?", type=Path, help="a CSV file with height_LEG and contact_LEG")
    args = parser.parse_args()
    with short_errors():
        score_simulated()
        if args.table:
            score_table(args.table)
