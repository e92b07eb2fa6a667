"""Expand one xacro file: a JSON request on standard input, a JSON answer on standard output.

It is run as a script, and imports nothing of sagittal, so that it starts quickly.
"""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from xml.dom.minidom import Document
from xml.etree import ElementTree

_NOWHERE = "/package-not-found/"  # stands in for a package, which only meshes and plugins may then name
_LEVELS = 5  # how many folders above the file are looked into
_DEPTH = 4  # how far below a workspace a package may lie
_USED = r"\$\(arg\s+([\w.-]+)\s*\)"
_DEFAULTED = r"<xacro:arg(?=[^>]*\sdefault\s*=)[^>]*\sname\s*=\s*[\"']([^\"']+)"


class Arguments(dict[str, str]):
    """Remembers the names that the file asks for."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.asked: set[str] = set()

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)


class Packages:
    """Resolves `$(find name)`: from the user's paths, the folders around the file, or a ROS installation."""

    def __init__(
        self, file: Path, named: dict[str, str], folders: list[str], ros: Callable[[str], str]
    ) -> None:
        self.found, self._folders, self._ros = named, folders, ros
        self.above = list(dict.fromkeys([*file.parents, *file.resolve().parents]))

    def __call__(self, name: str) -> str:
        if name not in self.found:
            self.found[name] = next(map(str, self._candidates(name)), _NOWHERE + name)
        return self.found[name]

    def _candidates(self, name: str) -> Iterator[Path]:
        for given in self._folders:
            yield from _below(Path(given), name, _DEPTH)
        yield from (folder for folder in self.above if _declared(folder) == name)
        yield from (folder for folder in self.above if folder.name == name)
        for inner, folder in zip([None, *self.above], self.above[:_LEVELS], strict=False):
            workspace = folder.name == "src" or (folder / ".git").exists() or (inner and _declared(inner))
            yield from _below(folder, name, _DEPTH if workspace and folder.name else 1)
        with suppress(Exception):  # each ROS tool has errors of its own
            yield Path(self._ros(name))


def _declared(folder: Path) -> str | None:
    with suppress(OSError, ElementTree.ParseError):
        return ElementTree.parse(folder / "package.xml").findtext("name", "").strip()
    return None


def _below(top: Path, name: str, depth: int) -> Iterator[Path]:
    """The nearest first, and at each depth a package that declares the name before a folder that has it."""
    level = [top]
    for remaining in range(depth, -1, -1):
        declared = {folder: _declared(folder) for folder in level}
        yield from (folder for folder in level if declared[folder] == name)
        yield from (folder for folder in level if folder.name == name and not declared[folder])
        level = [
            folder / child
            for folder in level
            if remaining and (folder == top or not declared[folder])
            for child in _subfolders(folder)
        ]


def _subfolders(folder: Path) -> list[str]:
    _, names, _ = next(os.walk(folder), ("", [], []))
    return sorted(name for name in names if not name.startswith(".") and name not in ("build", "log"))


def _expand(file: Path, arguments: dict[str, str], packages: Packages) -> dict[str, object]:
    import xacro

    notices: list[str] = []
    missing: list[str] = []  # each stands at 0, which passes for a number, a flag and text, to find the next
    while True:
        values, said = Arguments(dict.fromkeys(missing, "0") | arguments), io.StringIO()
        try:
            with redirect_stdout(said), redirect_stderr(said):
                document = xacro.process_file(str(file), mappings=values)
            break
        except Exception as error:  # the file is a program, and can raise anything
            undefined = re.search(r"Undefined substitution argument (\S+)", str(error))
            if undefined and undefined[1] not in values:
                missing.append(undefined[1])
                continue
            if missing:  # the stand-in does not fit, so only the text can tell of others
                others = _mentioned(file, _USED) - _mentioned(file, _DEFAULTED) - {*missing, *arguments}
                return {"missing": missing + sorted(others)}
            wanted = re.search(rf"{_NOWHERE}([^/]+)/+([^'\"\n]+?)(?: \[|['\"]|$)", str(error))
            if not wanted:
                where = Path(xacro.filestack[-1] if xacro.filestack else file).name
                cause = " ".join(str(error).split()) or type(error).__name__
                sys.exit(f"{cause[:300]} (in {where})")
            name, rest = wanted.groups()
            home = next((folder for folder in packages.above[:3] if (folder / rest).is_file()), None)
            if home is None or not packages(name).startswith(_NOWHERE):
                return {"package": name, "holds": rest}
            packages.found[name] = str(home)
            notices.append(f"No package is called {name}, so the folder {home.name} was taken for it.")
    if missing:
        return {"missing": missing}
    _refuse_bare_macros(document, file)
    skipped = [name for name in xacro.all_includes if name.startswith(_NOWHERE)]
    skipped += re.findall(r'filename spec "(.*)" matched no files', said.getvalue())
    notices += [f"The include of {name.removeprefix(_NOWHERE)} found no file." for name in skipped]
    known = sorted(values.asked | _mentioned(file, _USED))
    return {"text": document.toxml(), "arguments": known, "notices": notices}


def _mentioned(file: Path, pattern: str) -> set[str]:
    """The names that `pattern` finds in the file and in those included so far, outside comments."""
    import xacro

    files = filter(os.path.isfile, [str(file), *xacro.all_includes])
    texts = [re.sub(r"(?s)<!--.*?-->", "", Path(name).read_text(errors="replace")) for name in files]
    return {name for text in texts for name in re.findall(pattern, text)}


def _refuse_bare_macros(document: Document, file: Path) -> None:
    """Old files call macros without the prefix. The library passes over those, and a limb would be lost."""
    names = {"include", "macro", "property", "if", "unless", "insert_block"}
    names |= _mentioned(file, r"<xacro:macro\s[^>]*?\bname\s*=\s*[\"']([^\"']+)")
    names -= {"link", "joint", "material", "gazebo", "transmission", "ros2_control", "mujoco", "sensor"}
    names -= {"inertial", "visual", "collision", "origin", "inertia", "mass", "limit", "dynamics", "axis"}
    root = ElementTree.fromstring(document.toxml())
    parts = [*root, *root.findall("link/*"), *root.findall("link/inertial/*"), *root.findall("joint/*")]
    for part in parts if root.tag == "robot" else ():
        if part.tag in names:
            sys.exit(f"<{part.tag}> lacks its prefix, as in old versions of xacro. Write <xacro:{part.tag}>")


def main() -> None:
    import xacro
    from xacrodoc import packages

    parse = xacro.parse

    def parse_bytes(source: object, filename: str = "") -> object:
        """The library opens files as text, and so would not heed the encoding that they declare."""
        readable = source is None and Path(filename).is_file()
        return parse(io.BytesIO(Path(filename).read_bytes()) if readable else source, filename)

    xacro.parse = parse_bytes
    request = json.load(sys.stdin)
    file = Path(os.path.normpath(request["file"]))
    finder = Packages(file, request["named"], request["folders"], packages.get_path)
    packages.get_path = finder  # xacrodoc sends every $(find) there
    json.dump(_expand(file, request["arguments"], finder), sys.stdout)


if __name__ == "__main__":
    main()
