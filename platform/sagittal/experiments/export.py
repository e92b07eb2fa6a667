"""A trained model as one self-contained ONNX file."""

import json
import logging
import warnings
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, cast

import numpy as np
import onnx
import onnxruntime
import torch
from numpy.typing import NDArray

from sagittal.errors import ConfigError, RunError
from sagittal.files import atomic_path
from sagittal.locating import locate_class
from sagittal.nn import freeze
from sagittal.protocols import Model

OPSET = 18
TOLERANCE = 1e-4
_STREAMER = "sagittal.datamodules.windows.RowByRow"  # reached by its path, as data modules are


def export_onnx(task: Model, out: Path) -> float:
    """Write a model from `load_model`, normalisation included, for any batch size.

    The file appears only if onnxruntime agrees with PyTorch on it.

    Returns:
        Their largest difference, relative to each output's scale.
    """
    module = freeze(cast(torch.nn.Module, task))
    graph = _convert(module, {"input": _probes(task, 2)}, ["output"], batched=True)
    content, session = _finish(graph, _metadata(task))
    probes = [_probes(task, batch_size) for batch_size in (1, 17)]
    answers = np.concatenate([session.run(None, {"input": x.numpy()})[0] for x in probes])
    return _write_if_faithful(task, torch.cat(probes), answers, content, out)


def export_streaming(task: Model, out: Path, max_rate: float = 1000) -> float:
    """Write a windowed model as a `RowByRow`, whose state has room for `max_rate` rows a second.

    The file appears only if, fed a log row by row, it agrees with the windowed model in PyTorch.

    Returns:
        Their largest difference, relative to each output's scale.
    """
    if not 1 <= max_rate <= 20_000:
        raise ConfigError(f"--max-rate must be from 1 to 20000 rows a second, not {max_rate:g}.")
    streamer: Any = locate_class(_STREAMER, torch.nn.Module, "--streaming")
    module, lags, rows, windows = streamer.of(task, freeze(cast(torch.nn.Module, task)), max_rate)
    state, answers = np.zeros(module.state_rows * module.width), []
    examples = {"row": torch.tensor(rows[0]), "state": torch.tensor(state)}
    graph = _convert(module, examples, ["output", "next_state"], batched=False)
    facts = {"lags": lags.tolist(), "max_rate": max_rate, "state_rows": module.state_rows}
    content, session = _finish(graph, _metadata(task) | facts)
    for row in rows:
        answer, state = session.run(None, {"row": row, "state": state})
        answers.append(answer)
    last = np.array(answers[-len(windows) :])
    return _write_if_faithful(task, torch.from_numpy(windows).float(), last, content, out)


def _probes(task: Model, count: int) -> torch.Tensor:
    """Random inputs with the training set's statistics."""
    problem = task.problem
    values = np.random.default_rng(count).normal(problem.mean, problem.scale, (count, *problem.shape))
    return torch.from_numpy(values.astype(np.float32))


def _convert(
    module: torch.nn.Module, examples: Mapping[str, torch.Tensor], outputs: Sequence[str], batched: bool
) -> onnx.ModelProto:
    logger = logging.getLogger("torch.onnx")  # it lists torchvision operators that nothing here uses
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            # PyTorch's own recurrent layers refresh this list of their weights as they run.
            warnings.filterwarnings("ignore", r"The tensor attributes? \S*_flat_weights")
            program = torch.onnx.export(
                module,
                tuple(examples.values()),
                input_names=list(examples),
                output_names=outputs,
                dynamic_shapes=({0: torch.export.Dim("batch")},) if batched else None,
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


def _finish(
    graph: onnx.ModelProto, facts: Mapping[str, object]
) -> tuple[bytes, onnxruntime.InferenceSession]:
    for node in graph.graph.node:
        del node.metadata_props[:]  # stack traces, with this machine's paths
        if node.domain not in ("", "ai.onnx"):
            raise RunError(
                f"The network needs {node.domain}.{node.op_type}, which is not a standard operator."
            )
    onnx.helper.set_model_props(graph, {key: json.dumps(value) for key, value in facts.items()})
    onnx.checker.check_model(graph)
    content, options = graph.SerializeToString(), onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return content, onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])


def _write_if_faithful(
    task: Model, x: torch.Tensor, answers: NDArray[np.float32], content: bytes, out: Path
) -> float:
    with torch.no_grad():
        expected = task(x).numpy()
    scale = np.maximum(task.problem.output_scale, 0.01 * np.abs(expected))  # float32 rounds a large mean
    error = float(np.max(np.abs(answers - expected) / scale))
    if not error <= TOLERANCE:
        raise RunError(f"onnxruntime and PyTorch differ by {error:.2g}, so {out} was not written.")
    with atomic_path(out) as partial:
        partial.write_bytes(content)
    return error


def _metadata(task: Model) -> dict[str, object]:
    inputs, outputs, signature = task.problem.inputs, task.problem.outputs, task.hparams["signature"]
    return {
        "task": task.name,
        "input_channels": inputs.channels,
        "input_units": inputs.units,
        "output_channels": outputs.channels,
        "output_units": outputs.units,
        "joints": inputs.symmetry.joints,
        "legs": list(inputs.symmetry.legs),
        "window": task.problem.window,
        "rate": signature.get("rate"),
        **{key: signature[key] for key in ("lags", "horizon") if key in signature},
        "sagittal_version": version("sagittal"),
    }
