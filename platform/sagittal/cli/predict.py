"""Apply a trained model to a recording or a table of joint states, and score it if the file has labels."""

from collections.abc import Sequence
from pathlib import Path

from sagittal.errors import short_errors

from ._model_arguments import check_output, model_parser


def main(argv: Sequence[str] | None = None) -> None:
    parser = model_parser(__doc__, ".csv")
    parser.add_argument(
        "recording", type=Path, metavar="RECORDING", help="a .mat, .npz, .csv or .parquet file"
    )
    args = parser.parse_args(argv)
    with short_errors():
        check_output(args, args.recording)
        args.recording.stat()

        from sagittal.experiments.prediction import predict
        from sagittal.experiments.runs import metric_tables

        count, metrics = predict(args.run_dir, args.recording, args.out, args.trust)
        print(f"Wrote {count:,} predictions to {args.out}.")
        print(
            f"\nAgainst the file's own labels:\n\n{metric_tables(metrics)}"
            if metrics
            else "No labels to score."
        )
