"""The channels whose gain and offset best explain a model's asymmetry.

The model's own gains cannot say: weights and hidden gains trade against them. So the asymmetry is
fitted, by least squares, with what a small gain and offset in each channel would do to the outputs.
"""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from sagittal.quantities import Floats
from sagittal.symmetry import Layout

_MOST_CHANNELS = 6
_LEAST_SHARE = 0.02
# A gain of 1, or an offset of one deviation, must explain this share. Else a channel that the model
# hardly reads could explain anything.
_RIDGE = 0.003


class Channel(TypedDict):
    """A channel that reads or gives too much, compared with its mirror images.

    Attributes:
        share: Of the asymmetry's mean square, beyond what the channels of larger share explain.
        gain: 0.3 is 30% too much. An estimate, good for small faults.
        offset: What is added at the channel's mean, in `unit`.
        tied_with: Channels in which the reverse fault would look the same, as with a single mirror.
    """

    channel: str
    share: float
    gain: float
    offset: float
    unit: str
    tied_with: list[str]


@dataclass(frozen=True)
class ModelResponse:
    """A model at some samples, in standardised values.

    Attributes:
        inputs: `[samples, time, inputs]`.
        outputs: Of its symmetric part, `[samples, outputs]`.
        slopes: Of those by the inputs, `[samples, outputs, time, inputs]`.
        asymmetry: The model's outputs minus its symmetric part's.
        softening: The model's outputs minus those with its soft parameters at zero.
    """

    inputs: Floats
    outputs: Floats
    slopes: Floats
    asymmetry: Floats
    softening: Floats


def explaining_channels(
    response: ModelResponse, inputs: Layout, outputs: Layout, scales: Floats
) -> tuple[list[Channel], list[Channel]]:
    """Input and output channels, taken one at a time. `scales` are the inputs', then the outputs'."""
    moves = list(zip(inputs.representation.matrices(), outputs.representation.matrices(), strict=True))
    direct = _effects(response, np.eye(inputs.dim), np.eye(outputs.dim))
    effects = direct - sum(_effects(response, *move) for move in moves) / len(moves)
    target = response.asymmetry.ravel()

    chosen: list[int] = []
    shares, ties = [], []
    while len(chosen) < _MOST_CHANNELS:
        before = _fit(effects[chosen], target)[0]
        added = np.array([_fit(effects[[*chosen, k]], target)[0] - before for k in range(len(effects))])
        added[chosen] = 0
        if added.max() < _LEAST_SHARE:
            break
        tied = np.flatnonzero(np.isclose(added, added.max(), rtol=1e-6)).tolist()
        # After training on a sound robot, the soft parameters move most on the side that changed.
        tied.sort(key=lambda k: -_fit(direct[[k]], response.softening.ravel())[0])
        chosen.append(tied[0])
        shares.append(float(added.max()))
        ties.append(tied[1:])
        effects[tied[1:]] = 0

    names, units = inputs.channels + outputs.channels, inputs.units + outputs.units
    found: tuple[list[Channel], list[Channel]] = [], []
    sizes = _fit(effects[chosen], target)[1]
    for k, share, tied, (gain, offset) in zip(chosen, shares, ties, sizes.tolist(), strict=True):
        # A model undoes a fault in what it reads, and repeats one in what it gives.
        is_output = k >= inputs.dim
        sign = 1 if is_output else -1
        mirrors = [names[other] for other in tied]
        gain, offset = float(np.expm1(sign * gain)), float(sign * offset * scales[k])
        channel = Channel(
            channel=names[k], share=share, gain=gain, offset=offset, unit=units[k], tied_with=mirrors
        )
        found[is_output].append(channel)
    by_share = [sorted(end, key=lambda channel: -channel["share"]) for end in found]
    return by_share[0], by_share[1]


def _effects(response: ModelResponse, input_move: Floats, output_move: Floats) -> Floats:
    """`[channels, 2, samples x outputs]`: the outputs' change by each channel's gain and offset.

    The fault is that of the channel's image under one element, given by its two matrices.
    """
    slopes, inputs = response.slopes @ input_move.T, response.inputs @ input_move.T
    of_inputs = np.stack([np.einsum("sotc,stc->cso", slopes, inputs), np.einsum("sotc->cso", slopes)], axis=1)
    gains = np.einsum("sc,co->cso", response.outputs @ output_move.T, output_move)
    of_outputs = np.stack([gains, np.broadcast_to(output_move[:, None], gains.shape)], axis=1)
    return np.concatenate([of_inputs, of_outputs]).reshape(-1, 2, response.outputs.size)


def _fit(effects: Floats, target: Floats) -> tuple[float, Floats]:
    """The share of `target` that some channels' effects explain, and their sizes `[channels, 2]`."""
    columns = effects.reshape(-1, len(target))
    energy = max(float(target @ target), float(np.finfo(np.float32).tiny))
    overlaps = columns @ target
    sizes = np.linalg.solve(columns @ columns.T + _RIDGE * energy * np.eye(len(columns)), overlaps)
    return float(sizes @ overlaps / energy), sizes.astype(np.float64).reshape(-1, 2)
