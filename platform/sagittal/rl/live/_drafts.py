"""A task file while it is being read from an environment."""

import hashlib
import textwrap
from dataclasses import dataclass, field

import yaml

from sagittal.files import cache_dir, write_text
from sagittal.rl._task import Task, load_task

from ._managers import Declaration


@dataclass
class Draft:
    """`head` holds the keys that describe the robot, and `remarks` a comment by group and term."""

    head: dict[str, object]
    actions: dict[str, Declaration]
    observations: dict[str, dict[str, Declaration]] = field(default_factory=dict)
    remarks: dict[tuple[str, str], str] = field(default_factory=dict)

    def text(self) -> str:
        lines = ["# Read from a running environment by sagittal."]
        lines += [_entry(key, value, 0) for key, value in self.head.items()]
        lines.append("observations:")
        for group, terms in self.observations.items():
            lines.append(_entry(group, 0, 2).removesuffix(" 0"))
            for name, declaration in terms.items():
                if (group, name) in self.remarks:
                    lines.append(f"    # {self.remarks[group, name]}")
                lines.append(_entry(name, _plain(declaration), 4))
        lines.append("actions:")
        lines += [_entry(name, _plain(declaration), 2) for name, declaration in self.actions.items()]
        return "\n".join([*lines, ""])

    def load(self) -> Task:
        """Write it to the cache, under a name that its content gives, and read it as any other."""
        text = self.text()
        path = cache_dir() / "rl" / hashlib.sha256(text.encode()).hexdigest()[:12] / "task.yaml"
        write_text(path, text)
        return load_task(path)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _plain(declaration: Declaration) -> object:
    return declaration["type"] if len(declaration) == 1 else declaration


def _entry(key: str, value: object, indent: int) -> str:
    """`key: value`, with the value in brackets and wrapped."""
    text = yaml.dump(
        {key: value}, Dumper=_Dumper, default_flow_style=True, sort_keys=False, width=90, allow_unicode=True
    )
    return textwrap.indent(text.strip()[1:-1], " " * indent)
