"""Where the `sagittal` logger writes until a program arranges otherwise."""

import logging
import sys


class _ConsoleHandler(logging.Handler):
    """Progress goes to standard output and warnings to standard error, as bare text.

    The streams are looked up for each record, since a sweep redirects them into each run's log.
    """

    def emit(self, record: logging.LogRecord) -> None:
        stream = sys.stderr if record.levelno >= logging.WARNING else sys.stdout
        print(self.format(record), file=stream, flush=True)


def install() -> None:
    """A level or a handler that the program has given this logger already is left alone."""
    logger = logging.getLogger("sagittal")
    if logger.level == logging.NOTSET:
        logger.setLevel(logging.INFO)
    if not logger.handlers:
        logger.addHandler(_ConsoleHandler())
        logger.propagate = False
