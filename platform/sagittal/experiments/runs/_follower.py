"""The program of every rank but the first: `python -m ... RANK PORT CONFIG_JSON`."""

import json
import os
import sys
import threading
from contextlib import suppress

from sagittal.errors import short_errors

from ._stopping import Interrupted, StopRequest


def _end_with_first_rank() -> None:
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    threading.Thread(target=_end_with_first_rank, daemon=True).start()
    with short_errors():
        from ._building import build_data, build_robot
        from ._fitting import Fitting
        from ._process import tune_process
        from ._ranks import Rank

        config = json.loads(sys.argv[3])
        tune_process()
        data = build_data(config, build_robot(config))
        with suppress(Interrupted):  # the first rank reports it
            Fitting(config, data, StopRequest()).run(Rank(int(sys.argv[1]), int(sys.argv[2])))


if __name__ == "__main__":
    main()
