"""Made-up logs for the tutorial: a robot waves its legs while it is bolted to a force-torque sensor.

    python docs/examples/stand_logs.py FOLDER [URDF]

Copies the URDF (by default a Unitree Go2's) into FOLDER, and writes five CSV files in FOLDER/logs.
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pinocchio

from sagittal.robots import example_robots

RATE, SECONDS, WAVES = 50, 120, 4
GO2 = example_robots() / "go2_description/urdf/go2.urdf"


def one_log(model: pinocchio.Model, rng: np.random.Generator) -> pd.DataFrame:
    """Each joint follows a few sine waves about the middle of its range."""
    joints = list(model.names)[2:]  # after the world and the base
    lower, upper = model.lowerPositionLimit[7:], model.upperPositionLimit[7:]
    amplitude = np.minimum(upper - lower, 2.0) / (2 * WAVES)
    time = np.arange(RATE * SECONDS) / RATE
    speeds = 2 * np.pi * rng.uniform(0.1, 1.0, (len(joints), WAVES))
    phases = speeds * time[:, None, None] + rng.uniform(0, 2 * np.pi, speeds.shape)
    q = (lower + upper) / 2 + amplitude * np.sin(phases).sum(axis=2)
    qd = amplitude * (speeds * np.cos(phases)).sum(axis=2)
    qdd = -amplitude * (speeds**2 * np.sin(phases)).sum(axis=2)

    data, base, still = model.createData(), pinocchio.neutral(model)[:7], np.zeros(6)
    wrenches = np.empty((len(time), 6))
    for row in range(len(time)):
        state = np.r_[base, q[row]], np.r_[still, qd[row]], np.r_[still, qdd[row]]
        wrenches[row] = pinocchio.rnea(model, data, *state)[:6]
    names = [f"{kind}_{joint}" for kind in ("pos", "vel") for joint in joints]
    names += [f"{kind}{axis}" for kind in "FM" for axis in "xyz"]
    return pd.DataFrame(np.c_[time, q, qd, wrenches], columns=["time", *names])


def main(folder: str, urdf: str | Path = GO2) -> None:
    Path(folder, "logs").mkdir(parents=True, exist_ok=True)
    shutil.copy(urdf, folder)
    model = pinocchio.buildModelFromUrdf(str(urdf), pinocchio.JointModelFreeFlyer())
    for day in range(1, 6):
        log = one_log(model, np.random.default_rng(day))
        log.to_csv(Path(folder, "logs", f"day{day}.csv"), index=False, float_format="%.5f")


if __name__ == "__main__":
    main(*sys.argv[1:])
