"""Short messages for libraries that are not installed."""

from collections.abc import Iterator
from contextlib import contextmanager

from sagittal.errors import SagittalError, not_installed


class MissingLibraryError(SagittalError, ImportError):
    """As after `pip install --no-deps`."""


@contextmanager
def needs_libraries(subject: str, alternative: str = "") -> Iterator[None]:
    """Turn a failed import of another project's module into a message that says what to install."""
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        if library in ("", "sagittal"):
            raise
        message = not_installed(subject, library)
        raise MissingLibraryError(f"{message}\n{alternative}".strip(), name=error.name) from None
