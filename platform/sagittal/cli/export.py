"""Export a trained model to ONNX, and check the file against PyTorch."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from sagittal.errors import ConfigError, short_errors
from sagittal.startup import lasting_imports

from ._model_arguments import check_output, model_parser

if TYPE_CHECKING:
    from sagittal.protocols import Model


def main(argv: Sequence[str] | None = None) -> None:
    parser = model_parser(__doc__, ".onnx")
    parser.add_argument(
        "--streaming", action="store_true", help="take one timed row and a state, instead of windows"
    )
    parser.add_argument(
        "--max-rate", type=float, metavar="HZ", help="the most rows a second when streaming (default: 1000)"
    )
    args = parser.parse_args(argv)
    with short_errors():
        check_output(args)
        if args.max_rate is not None and not args.streaming:
            raise ConfigError("--max-rate applies only with --streaming.")

        with lasting_imports():
            from sagittal.experiments.export import export_onnx, export_streaming
            from sagittal.experiments.loading import load_model

        model = cast("Model", load_model(args.run_dir, trust=args.trust))
        if args.streaming:
            error = export_streaming(model, args.out, 1000 if args.max_rate is None else args.max_rate)
        else:
            error = export_onnx(model, args.out)
        print(f"Wrote {args.out}. onnxruntime agrees with PyTorch to {error:.1e}.")
