"""Run one scenario and keep the true signals."""

from dataclasses import dataclass

import mujoco
import numpy as np
from scipy.interpolate import PchipInterpolator

from sagittal.quantities import Floats

from ._controller import PathFollower
from ._scenarios import RATE, Scenario
from ._world import build_world

CONTROL_ROWS = 2  # physics steps per controller step
START_ROWS = 600  # simulated and dropped, while the robot gets into its stride
COMMAND_SECONDS = 1.5  # between independent commands
LEG_LENGTH = 0.404  # m


@dataclass(frozen=True)
class Rollout:
    """Noise-free signals, one row per physics step."""

    position: Floats  # [N, 3], of the trunk in the world, m
    orientation: Floats  # [N, 4], quaternion w, x, y, z
    q: Floats  # [N, 12], rad
    qd: Floats  # [N, 12], rad/s
    torque: Floats  # [N, 12], N m
    imu_acc: Floats  # [N, 3], specific force in the trunk's frame, m/s^2
    imu_omega: Floats  # [N, 3], rad/s
    force: Floats  # [N, 4], normal force on each foot, N

    @property
    def tilt(self) -> Floats:
        """The angle between the trunk's z axis and the vertical, `[N]`, rad."""
        angle: Floats = 2 * np.arcsin(np.linalg.norm(self.orientation[:, 1:3], axis=1).clip(max=1))
        return angle


def roll_out(scenario: Scenario, rng: np.random.Generator) -> Rollout:
    """Walk for `scenario.seconds`."""
    model = build_world(scenario, rng)
    data = mujoco.MjData(model)
    bend = np.arccos(scenario.height / LEG_LENGTH)
    data.qpos[7:] = (0, -bend, 2 * bend) * 4
    controller = PathFollower(model, scenario, CONTROL_ROWS / RATE)
    rows = START_ROWS + scenario.rows
    signals = (data.qpos, data.qvel[6:], data.qfrc_actuator[6:], data.sensordata)
    log = np.empty((rows, sum(len(signal) for signal in signals)))
    for row, command in enumerate(_commands(scenario, rows, rng)):
        mujoco.mj_step1(model, data)
        if row % CONTROL_ROWS == 0:
            data.ctrl = controller.torques(data, command[:3], float(command[3]))
        mujoco.mj_step2(model, data)
        np.concatenate(signals, out=log[row])
    return Rollout(*np.split(log[START_ROWS:], np.cumsum([3, 4, 12, 12, 12, 3, 3]), axis=1))


def _commands(scenario: Scenario, rows: int, rng: np.random.Generator) -> Floats:
    """Forward, sideways and turning speed and tempo, `[rows, 4]`: smooth, and starting from rest."""
    time = np.arange(rows) / RATE
    knots = np.arange(0, time[-1] + 2 * COMMAND_SECONDS, COMMAND_SECONDS)
    low, high = np.transpose([scenario.speed, (-0.12, 0.12), scenario.turn, (0.92, 1.1)])
    commands: Floats = PchipInterpolator(knots, rng.uniform(low, high, (len(knots), 4)))(time)
    commands[:, :3] *= np.minimum(np.arange(rows) / START_ROWS, 1)[:, None]
    return commands
