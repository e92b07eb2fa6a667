"""A user's folder of config groups, made safe for Hydra, which would misread or skip some files silently."""

import codecs
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from sagittal.errors import ConfigError
from sagittal.yaml_files import read_yaml

_PACKAGE_LINE = re.compile(r"^#\s*@package +(\S+)\s*$", re.MULTILINE)


def roots(config_dir: Path | None) -> list[Path]:
    """The package's config folder, then the user's if there is one."""
    if config_dir is not None and not config_dir.is_dir():
        raise ConfigError(f"--config-dir: {config_dir} is not a folder.")
    return [Path(str(files("sagittal.configs"))), *([config_dir] if config_dir else [])]


@contextmanager
def search_path(config_dir: Path | None, groups: Sequence[str]) -> Iterator[list[Path]]:
    """Folders for Hydra to search: tidy copies of the files in `groups`, then `config_dir` for any others."""
    if config_dir is None:
        yield []
        return
    built_in = roots(config_dir)[0]
    with tempfile.TemporaryDirectory() as copies:
        for group in groups:
            for file in (config_dir / group).glob("[!.]*.yaml"):
                content, namesake = read_yaml(file), built_in / group / file.name
                if namesake.exists() and read_yaml(namesake) != content:
                    raise ConfigError(f"{file} has the name of a built-in config, which hides it. Rename it.")
                Path(copies, group).mkdir(exist_ok=True)
                Path(copies, group, file.name).write_text(_tidy(file, group), encoding="utf-8")
        yield [Path(copies), config_dir.resolve()]


def read_text(file: Path) -> str:
    """A YAML file's text, without its byte-order mark."""
    raw = file.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig", "replace")


def _tidy(file: Path, group: str) -> str:
    """Hydra heeds `@package` only on the first line, and a preset without it would set nothing."""
    text = read_text(file)
    stated = _PACKAGE_LINE.search(text)
    package = stated[1] if stated else "_global_" if group == "experiment" else None
    return f"# @package {package}\n#\n{text}" if package else text
