"""Train a Mini Cheetah to follow velocity commands with rsl_rl's PPO, with and without its symmetry."""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from sagittal import __version__
from sagittal.errors import short_errors
from sagittal.files import write_text
from sagittal.rl import example, needs_libraries

METHODS = ("plain", "augmented", "equivariant")
RECURRENT_METHODS = ("plain_gru", "equivariant_gru")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m sagittal.rl.example", description=__doc__)
    add = parser.add_argument
    add("--version", action="version", version=f"sagittal {__version__}")
    add(
        "--methods",
        nargs="+",
        choices=METHODS + RECURRENT_METHODS,
        default=METHODS,
        help="(default: the first three)",
    )
    add("--seeds", type=int, default=1, metavar="N", help="runs of each method (default: 1)")
    add("--iterations", type=int, default=80, metavar="N", help="of 3,072 steps each (default: 80)")
    add("--every", type=int, default=20, metavar="N", help="iterations between scores (default: 20)")
    add("--out", type=Path, default=Path("runs/rl"), help="finished runs here are reused (default: runs/rl)")
    arguments = parser.parse_args(argv)
    if min(arguments.seeds, arguments.iterations, arguments.every) < 1:
        parser.error("--seeds, --iterations and --every must be 1 or more")

    with short_errors(), needs_libraries("The example"):
        import pandas as pd
        import torch

        torch.set_num_threads(1)  # more threads only slow networks this small
        folder = arguments.out.expanduser() / f"{arguments.iterations}_iterations"
        runs = [
            (method, seed) for seed in range(arguments.seeds) for method in dict.fromkeys(arguments.methods)
        ]
        for method, seed in runs:
            path = folder / f"{method}_{seed}.csv"
            if path.exists():
                continue
            rows = []
            for steps, seconds, score in example.train(
                method, seed, arguments.iterations, arguments.every, folder
            ):
                rows.append(
                    {"method": method, "seed": seed, "steps": steps, "seconds": seconds, **asdict(score)}
                )
                print(
                    f"{method}, seed {seed}: {score.velocity_error:.3f} m/s after {steps:,} steps", flush=True
                )
            write_text(path, pd.DataFrame(rows).to_csv(index=False))
        scores = pd.concat(pd.read_csv(folder / f"{method}_{seed}.csv") for method, seed in runs)
        example.draw(scores, folder / "curves.png")
        print(f"\n{example.table(scores)}\n\nScores, models and curves.png are in {folder}")


if __name__ == "__main__":
    main()
