"""The program of every rank but the first: `python -m ... RANK PORT`.

Its standard input is a socket to the first rank, which sends the config in one line. A follower answers with
one byte when it is done, and leaves when the first rank sends another. It ends at once if the socket closes.
"""

import json
import os
import sys
import threading
import traceback
from contextlib import suppress

from sagittal.errors import SagittalError

from ._stopping import Interrupted, StopRequest


def _listen(leave: threading.Event) -> None:
    with suppress(OSError):
        while os.read(0, 1):
            leave.set()
    os._exit(0)


def _follow(line: bytes, leave: threading.Event) -> None:
    import torch

    from ._building import build_data, build_robot
    from ._fitting import Fitting
    from ._process import tune_process
    from ._ranks import Rank

    config = json.loads(line)
    tune_process()
    data = build_data(config, build_robot(config))
    with suppress(Interrupted):  # the first rank reports it
        Fitting(config, data, StopRequest()).run(Rank(int(sys.argv[1]), int(sys.argv[2])))
    os.write(0, b"\n")
    leave.wait()
    torch.distributed.destroy_process_group()


def main() -> None:
    line, leave, status = sys.stdin.buffer.readline(), threading.Event(), 1
    threading.Thread(target=_listen, args=(leave,), daemon=True).start()
    try:
        _follow(line, leave)
        status = 0
    except SagittalError as error:
        print(f"error: {error}", file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(status)  # after a failure, Lightning's exit handler would destroy the process group alone


if __name__ == "__main__":
    main()
