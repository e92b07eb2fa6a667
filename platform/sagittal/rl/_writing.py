"""The stand-alone mirror file, and the config lines that use it.

Names from the task file enter the code only through `repr`, and comments only through `_comment`.
"""

import json
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

import numpy as np

from sagittal.errors import ConfigError
from sagittal.files import write_text

from ._moves import Floats, Moves, formula
from ._spaces import Space
from ._task import Task
from ._terms import Term

HEADER = '"""A robot\'s mirror function for rsl_rl, written by sagittal-mirror.'
_WIDTH = 110
# Types whose rule is that of another, since offsets and a sensor's lever are written apart.
_SHARED = {
    "joint_positions": "joint_values",
    "joint_offsets": "joint_values",
    "sensor_velocity": "vector",
    "point": "vector",
    "leg_points": "leg_vectors",
}


def mirror_source(task: Task) -> str:
    """The text of a module that needs only torch, and whose `augment` follows rsl_rl's contract."""
    rules = _Rules(task)
    groups = [
        f"{name!r}: {rules.layout(space, task.observation_moves[name])},"
        for name, space in task.observations.items()
    ]
    actions = rules.layout(task.actions, task.action_moves)
    about = [f"From {task.path.name}: {task.robot} under {task.symmetry.group}.", *task.notices]
    return Template(Path(__file__).with_name("mirror.py.in").read_text(encoding="utf-8")).substitute(
        header=HEADER,
        about="\n".join(line for text in about for line in _comment(text.split(" "), 0)),
        elements=repr(task.symmetry.group.names),
        rules=_indented(rules.lines),
        observations=_indented(groups),
        actions=actions,
        roles=repr(task.roles),
    )


def write_mirror(task: Task, path: Path, *, force: bool = False) -> None:
    """Write `mirror_source`. Only a file that was written this way is replaced, unless `force` is set."""
    if path.suffix != ".py" or {".", ":"} & set(path.stem):
        raise ConfigError(f"{path}: rsl_rl could not import this. Use a name such as mirror.py.")
    if path.exists() and not force and not path.read_bytes().startswith(HEADER.encode()):
        raise ConfigError(f"{path} exists, and sagittal-mirror did not write it. Move it, or pass --force.")
    write_text(path, mirror_source(task))


def config_lines(module: str) -> str:
    """What to paste into each client's config, for a mirror file that imports as `module`."""
    function = json.dumps(f"{module}:augment", ensure_ascii=False)
    return f"""\
# Isaac Lab: at the end of your runner config's __post_init__
from isaaclab_rl.rsl_rl import RslRlSymmetryCfg
self.algorithm.symmetry_cfg = RslRlSymmetryCfg(use_data_augmentation=True, data_augmentation_func={function})

# rsl_rl itself: in the runner's dict. On 2.x, also set empirical_normalization to False.
train_cfg["algorithm"]["symmetry_cfg"] = {{
    "use_data_augmentation": True, "use_mirror_loss": False, "mirror_loss_coeff": 0.0,
    "data_augmentation_func": {function},
}}

# mjlab: its config has no such field, so use this class in the place of RslRlPpoAlgorithmCfg
from dataclasses import dataclass, field
from mjlab.rl import RslRlPpoAlgorithmCfg
@dataclass
class MirroredPpoCfg(RslRlPpoAlgorithmCfg):
    symmetry_cfg: dict = field(default_factory=lambda: {{
        "use_data_augmentation": True, "data_augmentation_func": {function},
    }})"""


class _Rules:
    """Writes layouts, and gathers in `lines` the distinct rules that they use."""

    def __init__(self, task: Task) -> None:
        self._elements = task.symmetry.group.names
        self._names: dict[tuple[str, ...], str] = {}
        self.lines: list[str] = []

    def layout(self, space: Space, moves: Moves) -> str:
        width = space.dim // space.frames
        rest = moves.matrices[:, :width, :width].copy()
        lines = [f"'frames': {space.frames},", "'terms': ["]
        for term in space.terms:
            frames = space.columns[term.name][0]
            block = rest[:, frames[0][:, None], frames[0]]
            sources = np.abs(block).argmax(axis=2)
            weights = np.take_along_axis(block, sources[..., None], axis=2)[..., 0]
            for columns in frames:
                rest[np.arange(moves.order)[:, None], columns, columns[sources]] = 0
            entry = (term.name, self._rule(term, sources.tolist(), weights), term.frames)
            lines.append(f"    {entry!r},  # channels {frames.min()} to {frames.max()}")
        extra: list[tuple[int, int, int | None, float]]
        extra = [(g, i, j, rest[g, i, j]) for g, i, j in np.argwhere(rest).tolist()]
        extra += [
            (g, i, None, moves.offsets[g, i]) for g, i in np.argwhere(moves.offsets[:, :width]).tolist()
        ]
        lines += ["],", "'extra': [" if extra else "'extra': [],"]
        for g, i, j, weight in extra:
            words = f"{self._elements[g]}: {space.channels[i]} += {weight:.4g}"
            words += "" if j is None else f" {space.channels[j]}"
            lines.append(f"    {(g, i, j, float(weight))!r},  # {_escaped(words)}")
        return "{\n" + _indented(lines + ["],"] * bool(extra)) + "\n}"

    def _rule(self, term: Term, sources: list[list[int]], weights: Floats) -> str:
        lines = []
        for g in range(1, len(self._elements)):
            lines += _comment([f"{self._elements[g]}:", *_words(term, sources[g], weights[g])], 8)
            signs = [int(w) if w == round(w) else w for w in weights[g].tolist()]
            table = f"({sources[g]}, {f'[1] * {len(signs)}' if set(signs) == {1} else signs}),"
            lines += textwrap.wrap(table, _WIDTH - 8, subsequent_indent="  ", break_on_hyphens=False)
        if (key := tuple(lines)) not in self._names:
            kind = _SHARED.get(term.kind, term.kind)
            names = (kind, *(f"{kind}_{k + 2}" for k in range(len(self._names))))
            self._names[key] = next(name for name in names if name not in self._names.values())
            self.lines += [f"{self._names[key]!r}: [", _indented(lines), "],"]
        return self._names[key]


def _words(term: Term, sources: Sequence[int], weights: Floats) -> list[str]:
    """Which channel goes where. A grid, whose points are `x_y`, is shown by its corners."""
    parts, shown = term.components, range(len(sources))
    if (np.array(sources) == shown).all() and (weights == 1).all():
        return ["unchanged"]
    words = [f"{parts[i]} = {formula(weights[[i]], 0, [parts[sources[i]]]).lstrip('+')}," for i in shown]
    if term.kind == "height_map" and len(words) > 6:
        words = ["grid points x_y:", *words[:3], "...,", *words[-2:]]
    return [*words[:-1], words[-1].removesuffix(",")]


def _comment(words: Iterable[str], indent: int) -> list[str]:
    lines = ["#"]
    for word in map(_escaped, words):
        if indent + len(lines[-1]) + len(word) >= _WIDTH:
            lines.append("#  ")
        lines[-1] += f" {word}"
    return lines


def _escaped(text: str) -> str:
    """Text that cannot leave its line."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _indented(lines: Iterable[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")
