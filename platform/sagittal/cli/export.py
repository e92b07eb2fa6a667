"""Export a trained model to ONNX, and check the file against PyTorch."""

from collections.abc import Sequence

from sagittal.errors import short_errors

from ._model_arguments import check_output, model_parser


def main(argv: Sequence[str] | None = None) -> None:
    args = model_parser(__doc__, ".onnx").parse_args(argv)
    with short_errors():
        check_output(args)

        from sagittal.experiments.export import export_onnx
        from sagittal.experiments.loading import load_model

        error = export_onnx(load_model(args.run_dir, trust=args.trust), args.out)
        print(f"Wrote {args.out}. onnxruntime agrees with PyTorch to {error:.1e}.")
