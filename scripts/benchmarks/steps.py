"""Training steps and build times beside plain PyTorch, escnn and symm-learning. Run it on an idle machine.

Each contender lives in a process of its own, and they take turns. `make peers` installs the peers.
"""

import argparse
import json
import statistics
import subprocess
import sys
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
PEERS_PYTHON = HERE.parents[1] / ".venv-peers/bin/python"
CASES = ["cnn:64", "mlp:64", "mlp:128", "mlp:256", "mlp:512", "mlp:1024", "mlp:1008:C3", "mlp:1008:D4"]
CASES += ["gru:128", "batchnorm:256", "layernorm:256", "attention:256"]
PEER_LACKS = {"escnn": ("gru", "layernorm", "attention"), "symm-learning": ("gru",)}


def contenders(case: str, peers: Path | None) -> dict[str, str]:
    """The interpreter of each library and setting."""
    kind = case.partition(":")[0]
    twin = ["sagittal:unconstrained"] if kind in ("cnn", "mlp") and case.count(":") == 1 else []
    names = dict.fromkeys(["plain", *twin, "sagittal"], sys.executable)
    if peers is None:
        return names
    # symm-learning's stored basis only pays at small widths; escnn builds sooner uninitialised.
    extra = {"mlp:64": ["symm-learning:memory_heavy"], "cnn:64": ["escnn:uninitialised"]}.get(case, [])
    able = [name for name, lacks in PEER_LACKS.items() if kind not in lacks]
    return names | dict.fromkeys(able + extra, str(peers))


def measure(case: str, rounds: int, peers: Path | None) -> pd.DataFrame:
    processes, rows = {}, {}
    for name, python in contenders(case, peers).items():
        command = [python, "-W", "ignore", str(HERE / "contender.py"), name, *case.split(":")]
        processes[name] = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        rows[name] = json.loads(processes[name].stdout.readline())
    times: dict[str, list[float]] = {name: [] for name in processes}
    for _ in range(1 + rounds):
        for name, process in processes.items():
            print(file=process.stdin, flush=True)
            times[name].append(1000 * float(process.stdout.readline()))
    for name, process in processes.items():
        process.communicate()
        warm = times[name][1:]
        rows[name] += [statistics.median(warm), min(warm), max(warm)]
    table = pd.DataFrame.from_dict(
        rows, "index", columns=["build s", "parameters", "step ms", "least", "most"]
    )
    for name in ("plain", "sagittal"):
        table[f"against {name}"] = table["step ms"] / table.loc[name, "step ms"]
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="KIND:WIDTH[:GROUP]")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--peers", type=Path, default=PEERS_PYTHON, metavar="PYTHON")
    args = parser.parse_args()
    if not (args.no_peers or args.peers.exists()):
        parser.error("the peers are not installed: run `make peers`, or pass --no-peers")
    peers = None if args.no_peers else args.peers
    for case in args.cases:
        print(f"\n{case}\n{measure(case, args.rounds, peers).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
