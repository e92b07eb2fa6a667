"""Whether W&B can be reached. As a program it prints the answer, since asking starts W&B's service."""

import os
import ssl
import subprocess
import sys
import urllib.error
import urllib.request
from urllib.parse import urlsplit

from sagittal.experiments.settings import LoggerSettings

from ._relay import is_enabled, worker_environment

_PROBE_SECONDS, _ANSWER_SECONDS = 3, 60
_OFFLINE = "Runs log offline; upload them with `wandb sync`."


def is_reachable(url: str) -> bool:
    try:
        urllib.request.urlopen(urllib.request.Request(url, method="HEAD"), timeout=_PROBE_SECONDS).close()
    except urllib.error.HTTPError as answer:
        answer.close()  # any answer shows that the server is there
    except OSError as error:
        return isinstance(getattr(error, "reason", None), ssl.SSLError)  # W&B has its own certificates
    return True


def describe_access(logger: LoggerSettings) -> tuple[bool, str]:
    """Whether runs would log online from this machine, and why. Offline, no server is asked."""
    if not is_enabled(logger):
        return False, "turned off, so no server was asked"
    if logger.mode == "offline" or os.environ.get("WANDB_MODE") in ("offline", "dryrun"):
        return False, "offline as asked, so no server was asked"
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import main; main()"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=worker_environment(),
            timeout=_ANSWER_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return False, f"its client did not answer within {_ANSWER_SECONDS} s. {_OFFLINE}"
    said = done.stdout.strip() or f"its client failed: {''.join(done.stderr.splitlines()[-1:])}"
    return done.returncode == 0, said


def main() -> None:
    import wandb

    settings = wandb.setup().settings
    host = urlsplit(settings.base_url).hostname
    if settings.mode in ("offline", "dryrun", "disabled"):
        print(f"{settings.mode} in its own settings, so no server was asked")
    elif not is_reachable(settings.base_url):
        print(f"{host} cannot be reached from this machine. {_OFFLINE}")
    elif not wandb.login(prompt=False, verify=False):
        print(f"{host} is reachable, but you are not logged in (`wandb login`). {_OFFLINE}")
    else:
        print(f"{host} is reachable, and you have a key")
        return
    raise SystemExit(1)
