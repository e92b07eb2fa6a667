"""Trains the configs on its standard input side by side, as a packed job would."""

import json
import sys

from sagittal.experiments.sweeps import Run, run_pack

if __name__ == "__main__":
    runs = [Run(config) for config in json.load(sys.stdin)]
    run_pack(runs, cores=1, at_once=len(runs))
