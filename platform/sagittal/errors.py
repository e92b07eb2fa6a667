"""Mistakes that a user can mend. Commands print them without a traceback."""

import difflib
import os
import select
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

__all__ = ["ConfigError", "DataError", "RobotError", "RunError", "SagittalError", "SymmetryError"]


class SagittalError(Exception):
    """The message names the file, key or joint, the cause and the remedy."""

    exit_status = 1


class ConfigError(SagittalError, ValueError):
    """An unknown key or name, or a value out of range."""

    exit_status = 2


class SymmetryError(SagittalError, ValueError):
    """A group, representation or layer that would not be what it claims."""


class RobotError(SagittalError):
    """A robot description that cannot be used."""


class DataError(SagittalError):
    """A recording or data set that cannot be used."""


class RunError(SagittalError):
    """A run that cannot start, go on or be opened."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> str:
    """The message for a name that is not among `choices`."""
    valid = [str(choice) for choice in choices]
    close = difflib.get_close_matches(str(name), valid, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(valid)}."


def not_installed(subject: str, library: object) -> str:
    """The message for a library that `subject` cannot import."""
    advice = 'In a clone of sagittal, run: pip install ".[rl]"'
    return f"{subject} needs {library}, which is not installed. {advice}"


@contextmanager
def short_errors() -> Iterator[None]:
    """Wrap a command: a user's mistake becomes a message and an exit status."""
    try:
        yield
    except SagittalError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_status) from None
    except OSError as error:
        if isinstance(error, BrokenPipeError) and _output_is_closed():
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python reports it again as it exits
            raise SystemExit(128 + signal.SIGPIPE) from None
        if error.filename is None:
            raise
        print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None


def _output_is_closed() -> bool:
    """As by `| head`. Any other broken pipe is a fault."""
    watch = select.poll()
    watch.register(1, select.POLLERR)
    return bool(watch.poll(0))
