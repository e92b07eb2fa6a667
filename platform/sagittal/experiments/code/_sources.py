"""The source files behind the user's own classes, with the local modules that they import."""

import re
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path

from sagittal.experiments.settings import Settings

from ._notebook import read_definition
from ._parsing import read_module

_FRAMEWORKS = ("sagittal", "torch", "pytorch_lightning", "lightning", "lightning_fabric")
_IMPORT_PATH = re.compile(r"[A-Za-z_]\w*(\.[A-Za-z_]\w*)+")
# A clone's `models/` may hold files of its user's. sagittal's own there are all private.
_ADDED_TO_A_CLONE = re.compile(r"sagittal\.models\.[^\W_].*")

_first_seen: dict[str, tuple[object, str]] = {}  # for each imported module: its spec, and its hash then


@dataclass(frozen=True)
class SourceFile:
    """One module.

    Attributes:
        name: Its path from the import root, such as `lab/blocks.py`.
        file: None for a class from a notebook.
        stale: The file has been edited since this process imported it.
    """

    name: str
    hash: str
    file: Path | None = None
    stale: bool = False


def is_built_in(kind: type) -> bool:
    """Whether a data module or a task is one that sagittal exports."""
    package = sys.modules.get(".".join(kind.__module__.split(".")[:2]))
    return kind.__module__.startswith("sagittal.") and kind.__name__ in getattr(package, "__all__", ())


def user_sources(settings: Settings) -> list[SourceFile]:
    """Empty for a run of built-in classes. The run's classes should have been imported."""
    classes = [settings.model.target, str(settings.model.arguments.get("network")), settings.data.target]
    identity = settings.identity()
    classes += [str(value) for key, value in identity.items() if key.endswith("._target_")]
    arguments = [
        value for key, value in identity.items() if key.startswith(("model.", "data.", "callbacks."))
    ]
    paths = [_where_defined(path) for path in dict.fromkeys([*classes, *_import_paths(arguments)])]
    # The package of a class that the run names is the user's wherever it is installed.
    packages = {path.partition(".")[0] for path in classes} - {*_FRAMEWORKS, *sys.stdlib_module_names}

    sources: dict[str, SourceFile] = {}
    waiting: list[str] = []
    seen = set()
    for path in paths:
        module, _, name = path.rpartition(".")
        if (
            module in sys.modules
            and not getattr(sys.modules[module], "__file__", None)
            and module in packages
        ):
            digest, imports = read_definition(name, vars(sys.modules[module]))
            sources[path] = SourceFile(path, digest)
            waiting += imports
        else:
            waiting.append(module)
    while waiting:
        for module in _with_parents(waiting.pop()):
            if module not in seen:
                seen.add(module)
                file = _own_file(module, packages)
                if file is not None:
                    source, imports = _read(module, file)
                    sources[source.name] = source
                    waiting += imports
    return [sources[name] for name in sorted(sources)]


def _import_paths(values: Iterable[object]) -> Iterator[str]:
    for value in values:
        if isinstance(value, Mapping):
            yield from _import_paths(value.values())
        elif isinstance(value, list | tuple):
            yield from _import_paths(value)
        elif isinstance(value, str) and _IMPORT_PATH.fullmatch(value):
            yield value


def _where_defined(path: str) -> str:
    """sagittal's own files are not read, so a user's class that they export is looked up."""
    module, _, name = path.rpartition(".")
    if not module.startswith("sagittal."):
        return path
    found = getattr(sys.modules.get(module), name, None)
    return f"{getattr(found, '__module__', module)}.{name}"


def _with_parents(module: str) -> list[str]:
    parts = module.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts)) if parts[count]]


def _own_file(module: str, packages: set[str]) -> Path | None:
    top = module.partition(".")[0]
    if top in _FRAMEWORKS and not _ADDED_TO_A_CLONE.fullmatch(module):
        return None
    name = getattr(sys.modules.get(module), "__file__", None)
    if name is None:
        spec = _spec(module)
        name = spec.origin if spec and spec.has_location else None
    if name is None or not Path(name).is_file():
        return None
    file = Path(name).resolve()
    installed = any(file.is_relative_to(folder) for folder in _library_folders())
    return None if installed and top not in packages else file


def _spec(module: str) -> ModuleSpec | None:
    """Imports nothing, where `find_spec` would import the module's parents."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__spec__", None)
    parent, _, name = module.rpartition(".")
    if not parent:
        return find_spec(module)
    above = _spec(parent)
    folders = above.submodule_search_locations if above else None
    return PathFinder.find_spec(name, list(folders)) if folders else None


@cache
def _library_folders() -> tuple[Path, ...]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    folders += [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
    return tuple(Path(folder).resolve() for folder in folders)


def _read(module: str, file: Path) -> tuple[SourceFile, frozenset[str]]:
    is_package = file.stem == "__init__"
    folders = module.split(".") if is_package else module.split(".")[:-1]
    digest, imports = read_module(file, ".".join(folders))
    source = SourceFile("/".join([*folders, file.name]), digest, file)
    if module not in sys.modules:
        return source, imports
    loaded = sys.modules[module].__spec__ or sys.modules[module]  # a reload makes a new spec
    if module not in _first_seen or _first_seen[module][0] is not loaded:
        _first_seen[module] = loaded, digest
    return replace(source, stale=_first_seen[module][1] != digest), imports
