"""Turn true signals into a log, with the flaws of real sensors, different in each episode."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

from sagittal.quantities import GRAVITY, Floats

from ._body import Quadruped
from ._physics import contacts
from ._scene import ANGLES, AXES, BASE_VELOCITY, FOOT_FORCES, FORCES, IMU, RATES, SERVO_TARGETS, TORQUES

LOG_RATES = (50, 100, 200, 250, 400, 500, 500, 500, 1000, 1000)  # rows a second; each is as likely
_IDEAL = 0.15  # the chance of sensors without any flaw, as in another simulator's log
_MOST_DELAY = 0.008  # s, of the IMU behind the joints
_MOST_ACCELERATION = 8 * GRAVITY


def write_log(
    robot: Quadruped, signals: Floats, physics_rate: float, rate: float, rng: np.random.Generator
) -> dict[str, NDArray[np.generic]]:
    """The fields of a recording at `rate`, in the robot's own joint order, leg order and base frame.

    `base_velocity` and `foot_forces` are true values, free of noise. `q_target` is in the encoders' terms.
    """
    steps = np.arange(0, len(signals) - 1, physics_rate / rate)
    real = float(rng.random() > _IDEAL)
    flaws = real * rng.random()  # some robots are well made throughout

    def read(signal: Floats, noise: float = 0.0, bias: float = 0.0, delay: float = 0.0) -> Floats:
        late = steps - delay * physics_rate
        values = np.column_stack([np.interp(late, np.arange(len(signal)), column) for column in signal.T])
        noisy: Floats = values + real * (
            rng.normal(0, noise, values.shape) + rng.normal(0, bias, values.shape[1])
        )
        return noisy

    def by_joint(values: Floats) -> Floats:
        ordered = np.zeros((len(values), len(robot.robot.joints)))
        ordered[:, robot.joints.ravel()] = values
        return ordered

    # Encoders sit at the motors, so they read the give of gears, belts and links as motion.
    give = real * rng.uniform(0, 0.15) * signals[:, TORQUES] / robot.torque
    misreading = give + rng.normal(0, 0.025 * flaws, 12)
    imu = _felt(signals[:, IMU], physics_rate, rng) if real else signals[:, IMU]
    acceleration, spin = imu[:, :3].clip(-_MOST_ACCELERATION, _MOST_ACCELERATION), imu[:, 3:]
    mounting = robot.axes @ Rotation.from_rotvec(rng.normal(0, 0.03 * flaws, 3)).as_matrix()
    delay, order = real * rng.uniform(0, _MOST_DELAY), np.argsort(robot.legs)
    weight = robot.mass * GRAVITY
    to_base = signals[:, AXES].reshape(-1, 3, 3).mT @ robot.axes
    foot_forces = signals[:, FOOT_FORCES].reshape(-1, 4, 3)[:, order] @ to_base
    fields = {
        "q": by_joint(read(signals[:, ANGLES] + misreading, 1e-3 * rng.random() ** 2)),
        "q_target": by_joint(read(signals[:, SERVO_TARGETS] + misreading)),
        "qd": by_joint(read(signals[:, RATES], rng.uniform(0.01, 0.2))),
        "tau_est": by_joint(read(signals[:, TORQUES], 0.005 * robot.torque)),
        "imu_acc": read(acceleration, 0.03 + rng.random() ** 2, 0.2 * flaws, delay) @ mounting,
        "imu_omega": read(spin, 0.002 + 0.04 * rng.random() ** 2, 0.01 * flaws, delay) @ mounting,
        "force": read(signals[:, FORCES], 0.005 * weight, 0.005 * weight)[:, order],
        "base_velocity": read(signals[:, BASE_VELOCITY]) @ robot.axes,
        "foot_forces": read(foot_forces.reshape(-1, 12)),
    }
    return {name: values.astype(np.float32) for name, values in fields.items()} | {
        "contacts": contacts(robot, signals)[steps.round().astype(int)][:, order].astype(np.uint8),
        "time": steps / physics_rate,
    }


def _felt(imu: Floats, rate: float, rng: np.random.Generator) -> Floats:
    """Jolts set the trunk ringing and loose parts rattling, and the IMU then filters what it feels."""
    start, pitch = imu[0], rng.uniform(25, 110)
    felt = imu - start
    jolts = np.linalg.norm(lfilter(*butter(1, 8, "highpass", fs=rate), felt[:, :3], axis=0), axis=1)
    fading = np.exp(rng.uniform(np.log(3), np.log(25)))  # Hz
    shaking = lfilter(*butter(1, fading, fs=rate), jolts)[:, None]
    rattle = 3 * rng.random() ** 2 * rng.uniform(0.3, 1, 3) * shaking * rng.normal(size=(len(imu), 3))
    ringing = lfilter(*butter(1, (0.85 * pitch, 1.15 * pitch), "bandpass", fs=rate), felt[:, :3], axis=0)
    felt += ringing @ rng.normal(0, 1, (3, 6)) * np.repeat([2.0, 0.03], 3) * rng.random()
    felt[:, :3] += rattle
    cutoff = np.exp(rng.uniform(np.log(30), np.log(200)))
    filtered: Floats = start + lfilter(*butter(1, cutoff, fs=rate), felt, axis=0)
    return filtered
