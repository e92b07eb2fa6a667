"""Show what is read from recordings, and test their conventions against the data.

The exit status is 1 if a file cannot be read or a test raises an alarm.
"""

import argparse

from sagittal.errors import ConfigError, DataError

from ._logs import add_log_arguments, drafting, logged_robot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser)
    parser.add_argument(
        "--test-recordings", nargs="+", metavar="NAME", help="default: the mapping's, or else the paper's"
    )
    parser.add_argument("--test-share", type=float, help="test on this share at the end of each recording")
    parser.add_argument("--window", type=int, default=150, help="rows (default: %(default)s)")
    parser.add_argument("--validation-share", type=float, default=0.15, help="default: %(default)s")


def run(args: argparse.Namespace) -> None:
    if args.window < 1 or not 0 < args.validation_share < 1:
        raise ConfigError("--window must be 1 or more, and --validation-share above 0 and below 1.")
    if args.test_share is not None and (args.test_recordings or not 0 < args.test_share < 1):
        raise ConfigError("--test-share must be above 0 and below 1, and excludes --test-recordings.")

    from sagittal.datamodules.recordings import (
        NoSplit,
        choose_test,
        find_recordings,
        load_collection,
        load_mapping,
        make_schema,
        notices,
        split_in_time,
        split_recordings,
    )
    from sagittal.datamodules.recordings.checks import (
        check_conventions,
        check_own_fields,
        contents,
        conventions,
    )
    from sagittal.datamodules.recordings.mapping import own_names
    from sagittal.symmetry import LegFlags

    path = args.path.expanduser()
    files = find_recordings(path)
    mapping = load_mapping(args.mapping, path)
    robot = logged_robot(args, mapping)
    with drafting(robot, path, mapping):
        schema = make_schema(robot, files.values(), mapping, optional=[LegFlags("force")])
        store = load_collection(path, files, schema, labels=None)

    split, problems, notes = None, [], list(store.notes)
    unlabelled = [entry.name for entry in store.entries if entry.recording.contacts is None]
    if unlabelled:
        notes.append(
            f"No field 'contacts' in {', '.join(unlabelled)}. Training needs it: name it in a mapping file, "
            "or derive it with `python scripts/data.py label`."
        )
    labels = {entry.name: entry.recording.contacts for entry in store.entries}
    lifted = [name for name, contacts in labels.items() if contacts is not None and not contacts.any()]
    if lifted:
        notes.append(f"No contact at all in {', '.join(lifted)}. That is right only if the robot hangs.")
    try:
        if args.test_share:
            split = split_in_time(store.entries, args.test_share, args.window, args.validation_share, 1.0)
        elif list(files.values()) != [path]:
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
    if own_names(mapping):
        tests.append(check_own_fields(store, own_names(mapping)))
    print(*conventions(tests, len(store.entries)), sep="\n")
    alarms = sum(len(test.alarms) for test in tests)
    if alarms:
        counted = "1 alarm" if alarms == 1 else f"{alarms} alarms"
        problems.append(f"{path}: {counted}. Each says what to mend.")
    if problems:
        raise DataError("\n".join(problems))
    print("\nAll tests that could run passed.")
