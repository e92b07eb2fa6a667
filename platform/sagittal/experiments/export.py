"""A trained model as one self-contained ONNX file."""

import json
import logging
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
import torch

from sagittal.errors import RunError
from sagittal.files import atomic_path
from sagittal.nn import freeze

OPSET = 18
TOLERANCE = 1e-4


def export_onnx(task: Any, out: Path) -> float:
    """Write a model from `load_model`, normalisation included, for any batch size.

    The file appears only if onnxruntime agrees with PyTorch on it.

    Returns:
        Their largest difference, relative to each output's scale.
    """
    graph = _convert(freeze(task), _probes(task, 2))
    for node in graph.graph.node:
        del node.metadata_props[:]  # stack traces, with this machine's paths
        if node.domain not in ("", "ai.onnx"):
            raise RunError(
                f"The network needs {node.domain}.{node.op_type}, which is not a standard operator."
            )
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in _metadata(task).items()})
    onnx.checker.check_model(graph)
    content = graph.SerializeToString()

    session, error = onnxruntime.InferenceSession(content, providers=["CPUExecutionProvider"]), 0.0
    for batch_size in (1, 17):
        x = _probes(task, batch_size)
        with torch.no_grad():
            gap = session.run(None, {"input": x.numpy()})[0] - task(x).numpy()
        error = float(np.max(np.abs(gap) / task.problem.output_scale, initial=error))
    if not error <= TOLERANCE:
        raise RunError(f"onnxruntime and PyTorch differ by {error:.2g}, so {out} was not written.")
    with atomic_path(out) as partial:
        partial.write_bytes(content)
    return error


def _probes(task: Any, count: int) -> torch.Tensor:
    """Random inputs with the training set's statistics."""
    problem = task.problem
    values = np.random.default_rng(count).normal(problem.mean, problem.scale, (count, *problem.shape))
    return torch.from_numpy(values.astype(np.float32))


def _convert(module: torch.nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    logger = logging.getLogger("torch.onnx")  # it lists torchvision operators that nothing here uses
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            program = torch.onnx.export(
                module,
                (example,),
                input_names=["input"],
                output_names=["output"],
                dynamic_shapes=({0: torch.export.Dim("batch")},),
                opset_version=OPSET,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().splitlines()[0]
        raise RunError(f"PyTorch cannot export this network: {cause}") from None
    finally:
        logger.setLevel(level)
    if program is None:
        raise RunError("PyTorch's exporter returned nothing.")
    model: onnx.ModelProto = program.model_proto
    return model


def _metadata(task: Any) -> dict[str, Any]:
    inputs, outputs = task.problem.inputs, task.problem.outputs
    return {
        "task": task.name,
        "input_channels": inputs.channels,
        "input_units": inputs.units,
        "output_channels": outputs.channels,
        "output_units": outputs.units,
        "joints": inputs.symmetry.joints,
        "legs": list(inputs.symmetry.legs),
        "window": task.problem.window,
        "rate": task.hparams["signature"].get("rate"),
        "sagittal_version": version("sagittal"),
    }
