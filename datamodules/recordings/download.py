"""Fetch the official recordings, with progress, retry, resume and checksum."""

import time
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from tqdm import tqdm

from sagittal.errors import ConfigError, DataError
from sagittal.locking import exclusive
from sagittal.progress import is_silenced

from .official import blob_id

MAX_BYTES = 2**30  # ten times what GitHub lets one file hold
TIMEOUT_SECONDS = 30.0
FIRST_PAUSE_SECONDS = 1.0
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def download(
    url: str, blob_ids: Mapping[str, str], folder: Path, *, attempts: int = 5, overwrite: bool = False
) -> list[Path]:
    """Make `folder/NAME.mat` from `url/NAME.mat` for each name in `blob_ids`; return the files fetched.

    Bytes gather in `.NAME.part`, which takes the recording's name once its checksum is right. An attempt
    that gets further than every earlier one does not count against `attempts`.
    """
    _check_url(url)
    if attempts < 1:
        raise ConfigError(f"--attempts must be at least 1, not {attempts}.")
    folder.mkdir(parents=True, exist_ok=True)
    with exclusive(folder / ".download.lock"):
        paths = (folder / f"{name}.mat" for name in blob_ids)
        wanted = [path for path in paths if not _matches(path, blob_ids[path.stem])]
        for path in wanted:
            if path.exists() and not overwrite:
                raise DataError(
                    f"{path} is not the official recording: its checksum differs. "
                    "Move it, choose another folder with --out, or replace it with --overwrite."
                )
        for number, path in enumerate(wanted, 1):
            title = f"{number}/{len(wanted)} {path.stem}"
            with tqdm(desc=title, unit="B", unit_scale=True, mininterval=0.5, disable=is_silenced()) as bar:
                _fetch(f"{url.rstrip('/')}/{path.name}", path, blob_ids[path.stem], attempts, bar)
    return wanted


def _check_url(url: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        valid = valid and not (parts.query or parts.fragment or parts.username)
    except ValueError:
        valid = False
    if not valid or not url.isascii() or " " in url:
        raise ConfigError(
            "--url must be the plain http:// or https:// address of the folder that holds NAME.mat, "
            "with no login, query or space."
        )


def _matches(path: Path, expected: str) -> bool:
    return path.is_file() and blob_id(path) == expected


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _fetch(url: str, path: Path, expected: str, attempts: int, bar: "tqdm[Any]") -> None:
    partial = path.with_name(f".{path.stem}.part")
    failures, furthest = 0, _size(partial)
    while not _matches(partial, expected):
        cause = _attempt(url, partial, bar)
        if _matches(partial, expected):
            break
        if cause is None:
            cause = "the content has the wrong checksum"
            partial.unlink(missing_ok=True)
        if _size(partial) > furthest:
            furthest = _size(partial)
            continue
        failures += 1
        if failures == attempts:
            tries = "1 attempt" if attempts == 1 else f"{attempts} attempts"
            raise DataError(
                f"Could not download {url} in {tries}: {cause}. "
                "Run the command again to resume, or name a mirror with --url."
            )
        bar.set_postfix_str(f"retrying: {cause}")
        time.sleep(min(FIRST_PAUSE_SECONDS * 2 ** (failures - 1), 30))
    bar.set_postfix_str("checksum correct", refresh=False)
    partial.replace(path)


def _attempt(url: str, partial: Path, bar: "tqdm[Any]") -> str | None:
    """Extend `partial`. Return why that stopped early, or None if the server has nothing more to send."""
    start = _size(partial)
    request = Request(url, headers={"Range": f"bytes={start}-"} if start else {})
    try:
        with urlopen(request, timeout=TIMEOUT_SECONDS) as reply:
            _receive(url, reply, partial, start if reply.status == HTTPStatus.PARTIAL_CONTENT else 0, bar)
    except HTTPError as error:
        error.close()
        cause = f"the server answered {error.code}"
        if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return None
        if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _PASSING:
            raise DataError(f"Could not download {url}: {cause}. Name a mirror with --url.") from None
        return cause
    except IncompleteRead:
        return "the reply was cut off"
    except HTTPException:
        return "the reply was not valid HTTP"
    except OSError as error:
        if error.filename is not None:  # the disk's fault, which no retry mends
            raise
        return str(getattr(error, "reason", error))
    return None


def _receive(url: str, reply: HTTPResponse, partial: Path, start: int, bar: "tqdm[Any]") -> None:
    total = None if reply.length is None else start + reply.length
    bar.reset()
    bar.total = total
    size = start
    bar.update(size)
    with partial.open("ab" if start else "wb") as file:
        while (total or size) <= MAX_BYTES and (chunk := reply.read1(2**16)):
            size += file.write(chunk)
            bar.update(len(chunk))
    if (total or size) > MAX_BYTES:
        partial.unlink()
        raise DataError(f"{url} is over {MAX_BYTES:,} bytes, so it is no official recording. Check --url.")
    if total is not None and size < total:
        raise IncompleteRead(b"")
