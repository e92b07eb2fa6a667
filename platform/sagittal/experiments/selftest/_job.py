"""Trains the configs on its standard input as a packed job would."""

import json
import sys

from sagittal.experiments.sweeps import Run, run_pack

if __name__ == "__main__":
    run_pack([Run(config) for config in json.load(sys.stdin)], cores=1, at_once=1)
