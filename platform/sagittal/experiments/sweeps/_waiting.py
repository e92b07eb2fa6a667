"""The queue of `launcher=local`, where the status command can see it."""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sagittal.files import write_text
from sagittal.locking import exclusive, is_held


@contextmanager
def announce(sweep: Path, names: Iterable[str]) -> Iterator[None]:
    """List a launch's runs. The list counts while its lock is held, so a killed launch's does not."""
    listing = sweep / "logs" / f".launch-{secrets.token_hex(6)}.txt"
    write_text(listing, "\n".join(names))
    try:
        with exclusive(listing.with_suffix(".lock")):
            yield
    finally:
        for file in (listing, listing.with_suffix(".lock")):
            file.unlink(missing_ok=True)


def announced(sweep: Path) -> set[str]:
    """The runs of all live local launches."""
    names: set[str] = set()
    for listing in sweep.glob("logs/.launch-*.txt"):
        with suppress(FileNotFoundError):
            if is_held(listing.with_suffix(".lock")):
                names.update(listing.read_text("utf-8").splitlines())
    return names
