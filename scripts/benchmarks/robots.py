"""Print the table of docs/robot-survey.md, then time discovery on a humanoid and the kinematics of Solo."""

import argparse
import re
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from sagittal.errors import RobotError
from sagittal.robots import CATALOGUE, example_robots, load_robot
from sagittal.robots.discovery import Rejection


def cause(miss: Rejection) -> str:
    for phrase, word in {"passes alone": "closure", "the range": "limits", "gravity": "gravity"}.items():
        if phrase in miss.reason:
            return word
    return f"{miss.residuals.worst:.2g}"


def row(path: Path) -> list[str]:
    source = path.relative_to(example_robots()).as_posix()
    name = next((f"`{name}`: " for name, entry in CATALOGUE.items() if entry.source == source), "")
    label = f"{name}{source.split('/')[0].removesuffix('_description')}/{path.name}"
    try:
        robot = load_robot(path)
    except RobotError as error:
        print(error, file=sys.stderr)
        return [label, "refused", "", "", ""]
    worst = max(residuals.worst for residuals in robot.findings.residuals.values())
    misses = [f"{miss.element.name} ({cause(miss)})" for miss in robot.findings.rejected[:1]]
    return [
        label,
        robot.group.name,
        f"{worst:.0e}" if worst else "",
        str(len(robot.flaws) or ""),
        "".join(misses),
    ]


def count(folder: Path) -> None:
    """Print what becomes of the MJCF and xacro files below `folder`. Fragments are not counted."""
    outcomes: Counter[str] = Counter()
    for path in sorted(folder.rglob("*")):
        if path.suffix == ".xacro" or (
            path.suffix == ".xml" and re.search(rb"<mujoco[ >]", path.read_bytes())
        ):
            try:
                outcomes["symmetric" if load_robot(path).group.order > 1 else "C1"] += 1
            except RobotError as error:
                if not re.search("no joint moves|makes no <link>", str(error)):
                    outcomes["refused"] += 1
                    print(error, file=sys.stderr)
    cells = [outcomes.total(), *(outcomes[key] for key in ("symmetric", "C1", "refused"))]
    print(f"| {folder.name} | {' | '.join(map(str, cells))} |", flush=True)


def seconds(work: Callable[[], object]) -> float:
    """The median processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-survey", action="store_true", help="print the timings only")
    parser.add_argument("--count", nargs="+", type=Path, metavar="FOLDER", help="only count these files")
    arguments = parser.parse_args()
    if arguments.count:
        for folder in arguments.count:
            count(folder)
        return
    if not arguments.no_survey:
        print("| File | Group | Residual | Findings | Near miss |\n|---|---|---|---|---|")
        for path in sorted(example_robots().rglob("*.urdf")):
            print(f"| {' | '.join(row(path))} |", flush=True)
    for humanoid in ("g1", "talos", next(example_robots().rglob("tiago_dual.urdf"))):
        print(f"Discovery, {Path(humanoid).stem}: {seconds(partial(load_robot, humanoid)):.2f} s")
    solo = load_robot("solo")
    q, dq = np.random.default_rng(0).normal(size=(2, 50_000, len(solo.joints)))
    for method in (solo.centroidal_momentum, solo.foot_kinematics):
        each = 1e6 * seconds(partial(method, q, dq)) / len(q)
        print(f"{method.__name__}, solo: {each:.1f} microseconds a row")


if __name__ == "__main__":
    main()
