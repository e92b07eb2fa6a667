"""Show what is read from recordings, and test their conventions against the data.

The exit status is 1 if a file cannot be read or a test raises an alarm.
"""

import argparse
from pathlib import Path

from sagittal.errors import ConfigError, DataError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, help="a recording, or a folder that is searched recursively")
    parser.add_argument(
        "--robot", default="mini_cheetah", help="a name or a URDF file (default: %(default)s)"
    )
    parser.add_argument("--group", help="a subgroup of the robot's symmetries, such as C2")
    parser.add_argument("--mapping", type=Path, help="a mapping file (default: the folder's mapping.yaml)")
    parser.add_argument(
        "--test-recordings", nargs="+", metavar="NAME", help="default: the mapping's, or else the paper's"
    )
    parser.add_argument("--window", type=int, default=150, help="rows (default: %(default)s)")
    parser.add_argument("--validation-share", type=float, default=0.15, help="default: %(default)s")


def run(args: argparse.Namespace) -> None:
    if args.window < 1 or not 0 < args.validation_share < 1:
        raise ConfigError("--window must be 1 or more, and --validation-share above 0 and below 1.")

    from sagittal.datamodules.recordings import (
        NoSplit,
        choose_test,
        find_recordings,
        load_collection,
        load_mapping,
        make_schema,
        notices,
        split_recordings,
    )
    from sagittal.datamodules.recordings.checks import check_conventions, contents, conventions
    from sagittal.datamodules.recordings.mapping import with_feet
    from sagittal.robots import load_robot

    path = args.path.expanduser()
    files = find_recordings(path)
    mapping = load_mapping(args.mapping, path)
    robot = with_feet(load_robot(args.robot, group=args.group), mapping)
    store = load_collection(path, files, make_schema(robot, files.values(), mapping), labels=None)

    split, problems, notes = None, [], []
    if unlabelled := [entry.name for entry in store.entries if entry.recording.contacts is None]:
        notes.append(
            f"No field 'contacts' in {', '.join(unlabelled)}. Training needs it: name it in a mapping file, "
            "or derive it with `python scripts/data.py label`."
        )
    if path.is_dir():
        try:
            test = choose_test(path, store.entries, args.test_recordings or mapping.test_recordings)
            split = split_recordings(store.entries, test, args.window, args.validation_share, 1.0)
        except NoSplit as error:
            notes.append(f"Not ready for training. {error}")
        except DataError as error:
            problems.append(str(error))
    notes += notices(store.entries, split, mapping.labels == "derived")

    print(*contents(store, split, robot.name, mapping, args.window), sep="\n")
    print(*(f"Note: {note}" for note in notes), "", sep="\n", flush=True)
    tests = check_conventions(store, robot)
    print(*conventions(tests, len(store.entries)), sep="\n")
    if alarms := sum(len(test.alarms) for test in tests):
        problems.append(f"{path}: {alarms} alarm{'s' * (alarms > 1)}. Describe the log in a mapping file.")
    if problems:
        raise DataError("\n".join(problems))
    print("\nAll tests that could run passed.")
