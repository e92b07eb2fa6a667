"""Generated data, made once under a key of everything that determines it."""

import hashlib
import json
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from sagittal.files import cache_dir
from sagittal.locking import exclusive


def cached_folder(kind: str, key: Mapping[str, object], fill: Callable[[Path], None]) -> Path:
    """The folder that `fill` writes for `key`.

    Of many jobs that start together, one fills a hidden folder and renames it while the others wait.
    """
    text = json.dumps(key, sort_keys=True)
    folder = cache_dir() / kind / hashlib.sha256(text.encode()).hexdigest()[:16]
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with exclusive(folder.with_suffix(".lock")):
        if not folder.is_dir():
            partial = folder.with_name(f".partial-{folder.name}")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            fill(partial)
            (partial / "key.json").write_text(text, encoding="utf-8")
            partial.rename(folder)
    return folder
