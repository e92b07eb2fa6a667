"""Turn true signals into a recording, with the flaws of the real robot's logs."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from sagittal.quantities import Floats

from ._rollout import Rollout
from ._scenarios import RATE

CONTACT_NEWTONS = 1.0
ANGLE_STEP, SPEED_STEP = 25 / 65535, 130 / 4095  # the resolution of the motors' messages, rad and rad/s
# The chance that a reading lasts 1, 2, 3, ... rows: about 56% and 77% of rows repeat, as in the real logs.
JOINT_HOLDS = (0.27, 0.44, 0.11, 0.11, 0.07)
IMU_HOLDS = (0.13, 0.07, 0.11, 0.15, 0.2, 0.28, 0.06)


def record(truth: Rollout, rng: np.random.Generator) -> dict[str, NDArray[np.generic]]:
    """The official keys, and `force` `[N, 4]`: a noisy normal force on each foot, in newtons."""
    rows = len(truth.q)
    joint_rows, imu_rows = _held_rows(rows, JOINT_HOLDS, rng), _held_rows(rows, IMU_HOLDS, rng)

    def read(signal: Floats, held: NDArray[np.intp], noise: float, bias: float = 0.0) -> Floats:
        noisy = signal + rng.normal(0, noise, signal.shape) + rng.normal(0, bias, signal.shape[1])
        return noisy[held]

    q = np.round(read(truth.q, joint_rows, 3e-4, bias=0.01) / ANGLE_STEP) * ANGLE_STEP
    qd = np.round(read(truth.qd, joint_rows, 0.2) / SPEED_STEP) * SPEED_STEP
    p, v = _feet(q, qd)
    signals = {
        "q": q,
        "qd": qd,
        "p": p,
        "v": v,
        "imu_acc": read(_band_limited(truth.imu_acc), imu_rows, 0.7, bias=0.08),
        "imu_omega": read(_band_limited(truth.imu_omega), imu_rows, 0.03, bias=0.003),
        "tau_est": read(truth.torque, joint_rows, 0.3),
        "force": read(truth.force, joint_rows, 2.0, bias=1.0),
    }
    return {
        **{key: signal.astype(np.float32) for key, signal in signals.items()},
        "contacts": (truth.force > CONTACT_NEWTONS).astype(np.uint8),
        "control_time": np.arange(rows) / RATE,
    }


def _held_rows(rows: int, chances: tuple[float, ...], rng: np.random.Generator) -> NDArray[np.intp]:
    """For each row, the row at which its reading was taken."""
    holds = 1 + rng.choice(len(chances), rows, p=chances)
    return np.repeat(np.cumsum(holds) - holds, holds)[:rows]


def _band_limited(signal: Floats) -> Floats:
    """A causal first-order low-pass near 100 Hz, as inside an IMU."""
    filtered: Floats = signal[0] + lfilter([0.5], [1, -0.5], signal - signal[0], axis=0)
    return filtered


def _feet(q: Floats, qd: Floats) -> tuple[Floats, Floats]:
    """Each foot's position and velocity in its hip's frame, `[N, 12]`, as the robot computes them."""
    a, b, c = q.reshape(-1, 4, 3).transpose(2, 0, 1)
    da, db, dc = qd.reshape(-1, 4, 3).transpose(2, 0, 1)
    out = 0.066 * np.array([-1, 1, -1, 1])
    shank_x, shank_h = 0.195 * np.sin(b + c), 0.195 * np.cos(b + c)
    x, h = 0.209 * np.sin(b) + shank_x, 0.209 * np.cos(b) + shank_h
    y, z = out * np.cos(a) + h * np.sin(a), out * np.sin(a) - h * np.cos(a)
    dx, dh = h * db + shank_h * dc, -x * db - shank_x * dc
    dy, dz = dh * np.sin(a) - z * da, y * da - dh * np.cos(a)
    return np.stack([x, y, z], axis=-1).reshape(-1, 12), np.stack([dx, dy, dz], axis=-1).reshape(-1, 12)
