"""Progress bars follow the `sagittal` logger, so that one level silences the library."""

import logging


def is_silenced() -> bool:
    return not logging.getLogger("sagittal").isEnabledFor(logging.INFO)
