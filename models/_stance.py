"""A contact network whose inputs mean the same on every quadruped and at every rate."""

from typing import TypedDict

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import ConfigError
from sagittal.nn import Constant
from sagittal.quantities import GRAVITY, Floats
from sagittal.symmetry import Layout, LegVectors, Pseudovector, Vector

from ._problem import Problem

# Gains that bring each kind of feature to about 1, from leg lengths, beats and g.
_POSITION, _VELOCITY, _ACCELERATION, _SPIN = 6.0, 3.0, 2.0, 3.0
_USUAL_FOOT = (0.0, -0.2, -0.68)  # of the right front leg, from its hip
_FEATURES = 12  # of each view at each lag: six of the feet, six of the IMU


class _Legs(TypedDict):
    """The entry `quadruped` of `StanceData.signature`."""

    length: float
    axes: list[list[float]]
    corners: list[int]
    joints: list[list[int]]
    frequencies: list[list[float]]
    phases: list[float]
    coefficients: list[list[list[float]]]


class StanceNet(nn.Module):
    """Raw windows `[B, lags, channels]` of joint angles and the IMU to a contact logit for each leg.

    Each leg is seen as if it were the right front one: its foot, its height above each of the other
    three, and the IMU. The feet enter as their newest positions and their velocities between lags. One
    perceptron encodes every such view, and a second reads a view's code beside the mean of all codes.
    The group only permutes the views, so the network is exactly equivariant. No scale comes from data.

    Attributes:
        takes_one_window: It also takes `[lags, channels]`, which exports to a faster graph.
    """

    tasks = ("contact",)
    takes_one_window = True

    def __init__(self, problem: Problem, width: int = 128) -> None:
        super().__init__()
        if "quadruped" not in problem.signature:
            raise ConfigError("model=stance needs windows in seconds, which only data=stance gives.")
        robot, lags = problem.signature["quadruped"], np.array(problem.signature["lags"])
        beat = np.sqrt(robot["length"] / GRAVITY)
        frequencies, phases, coefficients = _series(problem.inputs, robot)
        self.frequencies, self.phases = Constant(frequencies), Constant(phases)
        self.coefficients = Constant(coefficients / robot["length"])

        differences = np.eye(len(lags), k=1) - np.eye(len(lags))
        gains = np.append(_VELOCITY * beat / -np.diff(lags), -_POSITION)
        self.differences = Constant(gains[:, None] * differences)

        views, legs = _views(problem, robot)
        imu = np.zeros((problem.inputs.dim, 6))
        imu[problem.inputs.slices["imu_acc"], :3] = np.eye(3) * _ACCELERATION / GRAVITY
        imu[problem.inputs.slices["imu_omega"], 3:] = np.eye(3) * _SPIN * beat
        self.feet_views, self.imu_views = Constant(views[:12]), Constant(imu @ views[12:])
        usual = np.zeros((len(lags), len(legs), _FEATURES))
        usual[-1, :, :3], usual[..., 8] = _POSITION * np.array(_USUAL_FOOT), _ACCELERATION
        self.centring = Constant(-usual.reshape(len(lags), -1))
        self.legs = Constant(legs / legs.sum(axis=0))

        code = max(1, width // 2)
        self.encoder = nn.Sequential(
            nn.Linear(len(lags) * _FEATURES, width), nn.ReLU(), nn.Linear(width, code), nn.ReLU()
        )
        self.own, self.shared = nn.Linear(code, code), nn.Linear(code, code, bias=False)
        self.head = nn.Linear(code, 1)

    def forward(self, windows: Tensor) -> Tensor:
        linear = nn.functional.linear
        with torch.autocast(windows.device.type, enabled=False):  # half precision cannot take differences
            feet = (
                linear(windows, self.frequencies.value.T, self.phases.value).sin() @ self.coefficients.value
            )
            seen = self.differences.value @ feet @ self.feet_views.value
            seen = seen + (windows @ self.imu_views.value + self.centring.value)
            features = nn.functional.softsign(seen).unflatten(-1, (-1, _FEATURES))
        codes = self.encoder(features.transpose(-2, -3).flatten(-2))
        common = linear(codes.mean(dim=-2, keepdim=True), self.shared.weight, self.own.bias)
        mixed = (codes @ self.own.weight.T + common).relu()
        readout = (self.legs.value[:, None] * self.head.weight.T).flatten(0, 1)
        return linear(mixed.reshape(-1, len(readout)), readout.T, self.head.bias.expand(4))


def _series(inputs: Layout, robot: _Legs) -> tuple[Floats, Floats, Floats]:
    """Matrices with which the feet `[12]` are `sin(row @ frequencies + phases) @ coefficients`."""
    terms = len(robot["phases"])
    frequencies, coefficients = np.zeros((inputs.dim, 4, terms)), np.zeros((4, terms, 4, 3))
    for leg, joints in enumerate(robot["joints"]):
        frequencies[inputs.slices["q"].start + np.array(joints), leg] = np.transpose(robot["frequencies"])
        coefficients[leg, :, leg] = robot["coefficients"][leg]
    used = np.abs(coefficients).max(axis=(2, 3)) > 1e-13  # parallel axes need less than half of the terms
    return frequencies[:, used], np.tile(robot["phases"], (4, 1))[used], coefficients[used].reshape(-1, 12)


def _views(problem: Problem, robot: _Legs) -> tuple[Floats, Floats]:
    """From the feet and the IMU to every view's features, `[18, views * features]`; and `[views, legs]`.

    A view undoes a group element, then reflects one leg of each set of symmetric legs to the right front.
    """
    symmetry = problem.inputs.symmetry
    signals = Layout(symmetry, [LegVectors("p"), Vector("acc"), Pseudovector("omega")])
    undo, undo_legs = signals.representation.matrices().mT, problem.outputs.representation.matrices().mT
    corners, parts = list(robot["corners"]), np.eye(18).reshape(6, 3, 18)
    views, legs = [], []
    for leg in np.unique(symmetry.leg_permutations.min(axis=0)):
        corner = corners.index(leg)  # its low bit is set on the left, and its high bit behind
        signs = np.array([1 - 2 * (corner // 2), 1 - 2 * (corner % 2), 1])
        reflection = signs[:, None] * np.array(robot["axes"])
        own, *others = (reflection @ parts[corners[corner ^ k]] for k in range(4))
        heights = [own[2] - other[2] for other in others]
        features = np.vstack([own, *heights, reflection @ parts[4], signs.prod() * reflection @ parts[5]])
        views += list(features @ undo)
        legs += list(undo_legs[:, leg])
    return np.vstack(views).T, np.array(legs)
