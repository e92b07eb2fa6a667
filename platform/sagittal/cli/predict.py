"""Apply a trained model to a recording or a table, and score it if the file has the labels or targets."""

from collections.abc import Sequence
from pathlib import Path

from sagittal.errors import short_errors
from sagittal.startup import lasting_imports

from ._model_arguments import check_output, model_parser
from ._robot_arguments import add_robot_arguments, given_robot_flags, load_from_arguments


def main(argv: Sequence[str] | None = None) -> None:
    parser = model_parser(__doc__, ".csv")
    add = parser.add_argument
    add(
        "recording",
        type=Path,
        metavar="RECORDING",
        help="a table, a file of arrays, a bag, or a folder of topics",
    )
    add(
        "--mapping",
        type=Path,
        help="its conventions (default: the mapping.yaml beside it, or else the run's)",
    )
    add("--robot", help="a name or a description, if the run lacks the kinematics that the log needs")
    add_robot_arguments(parser)
    args = parser.parse_args(argv)
    with short_errors():
        mapping = args.mapping and args.mapping.expanduser()
        check_output(args, args.recording, *filter(None, [mapping]))
        args.recording.stat()
        if given_robot_flags(args) and not args.robot:
            parser.error("the robot's options need --robot: a run holds the robot that it was trained on")
        robot = args.robot and load_from_arguments(args)

        with lasting_imports():
            from sagittal.experiments.prediction import predict
            from sagittal.experiments.runs import metric_tables

        count, metrics = predict(
            args.run_dir, args.recording, args.out, args.trust, mapping=mapping, robot=robot
        )
        print(f"Wrote {count:,} predictions to {args.out}.")
        print(
            f"\nAgainst the file's own labels:\n\n{metric_tables(metrics)}"
            if metrics
            else "No labels to score."
        )
