"""The stand-alone mirror file, and the config lines that use it.

Names from the task file enter the code only through `repr`, and comments only through `_comment`.
"""

import json
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from pprint import pformat
from string import Template
from types import ModuleType

import numpy as np

from sagittal.errors import ConfigError
from sagittal.files import write_text
from sagittal.quantities import Floats, Ints

from ._moves import Moves, formula
from ._spaces import Space
from ._task import Task
from ._terms import Term

Augment = Callable[..., tuple[object, object]]
HEADER = '"""A robot\'s mirror function for rsl_rl, written by sagittal-mirror.'
_WIDTH = 110
# Types whose rule is that of another, since offsets and a sensor's lever are written apart.
_SHARED = {
    "joint_positions": "joint_values",
    "joint_offsets": "joint_values",
    "sensor_velocity": "vector",
    "point": "vector",
    "leg_points": "leg_vectors",
    "link_points": "link_vectors",
}
_GRIDS = {"height_map": "grid points x_y:", "image": "pixels:"}


def mirror_source(task: Task) -> str:
    """The text of a module that needs only torch, and whose `augment` follows rsl_rl's contract."""
    rules = _Rules(task)
    groups = [
        f"{name!r}: {rules.layout(space, task.observation_moves[name])},"
        for name, space in task.observations.items()
    ]
    actions = rules.layout(task.actions, task.action_moves)
    about = [f"From {task.path.name}: {task.robot} under {task.symmetry.group}.", *task.notices]
    tables = pformat({name: group.table() for name, group in task.images.items()}, sort_dicts=False)
    return _template("mirror.py.in").substitute(
        header=HEADER,
        about="\n".join(line for text in about for line in _comment(text.split(" "), 0)),
        elements=repr(task.symmetry.group.names),
        rules=_indented(rules.lines),
        observations=_indented(groups),
        actions=actions,
        images=_template("images.py.in").substitute(images=tables) if task.images else "IMAGES = {}\n",
        roles=repr(task.roles),
    )


def mirror_function(task: Task) -> Augment:
    """The `augment` of `mirror_source`, without a file."""
    module = ModuleType("mirror")
    exec(mirror_source(task), vars(module))
    function: Augment = module.augment
    return function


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
        """Whole frames are written once, unless other terms follow them."""
        repeats = 1 if any(term.once for term in space.terms) else space.frames
        width = space.dim // repeats
        rest = moves.matrices[:, :width, :width].copy()
        runs = [(term, run) for term in space.terms for run in space.columns[term.name] if run.min() < width]
        lines = [f"'frames': {repeats},", "'terms': ["]
        for term, run in sorted(runs, key=lambda pair: int(pair[1].min())):
            tables = [_take_sources(rest, columns) for columns in run]
            if all(np.array_equal(sources, tables[0][0]) for sources, _ in tables):
                tables = tables[:1]  # one rule serves every frame
            rules = [self._rule(term, *table, _labels(space, term, run[k])) for k, table in enumerate(tables)]
            for rule, columns in zip(rules, np.split(run, len(rules)), strict=True):
                entry = (term.name, rule, len(columns))
                lines.append(f"    {entry!r},  # channels {columns.min()} to {columns.max()}")
        lines.append("],")
        extra = self._extra(space, rest, moves.offsets[:, :width])
        lines += ["'extra': [", _indented(extra), "],"] if extra else ["'extra': [],"]
        return "{\n" + _indented(lines) + "\n}"

    def _extra(self, space: Space, rest: Floats, offsets: Floats) -> list[str]:
        extra: list[tuple[int, int, int | None, float]]
        extra = [(g, i, j, rest[g, i, j]) for g, i, j in np.argwhere(rest).tolist()]
        extra += [(g, i, None, offsets[g, i]) for g, i in np.argwhere(offsets).tolist()]
        lines = []
        for g, i, j, weight in extra:
            words = f"{self._elements[g]}: {space.channels[i]} += {weight:.4g}"
            words += "" if j is None else f" {space.channels[j]}"
            lines.append(f"{(g, i, j, float(weight))!r},  # {_escaped(words)}")
        return lines

    def _rule(self, term: Term, sources: Ints, weights: Floats, labels: Mapping[int, str]) -> str:
        lines = []
        for g in range(1, len(self._elements)):
            lines += _comment([f"{self._elements[g]}:", *_words(term, sources[g], weights[g], labels)], 8)
            signs = [int(w) if w == round(w) else w for w in weights[g].tolist()]
            table = f"({sources[g].tolist()}, {f'[1] * {len(signs)}' if set(signs) == {1} else signs}),"
            lines += textwrap.wrap(table, _WIDTH - 8, subsequent_indent="  ", break_on_hyphens=False)
        key = tuple(lines)
        if key not in self._names:
            kind = _SHARED.get(term.kind, term.kind)
            names = (kind, *(f"{kind}_{k + 2}" for k in range(len(self._names))))
            self._names[key] = next(name for name in names if name not in self._names.values())
            self.lines += [f"{self._names[key]!r}: [", _indented(lines), "],"]
        return self._names[key]


def _take_sources(rest: Floats, columns: Ints) -> tuple[Ints, Floats]:
    """Remove from `rest` the main entry of each of these rows: the largest in the term, or else anywhere.

    Returns their columns, counted from the first of `columns`, and their weights: `[order, columns]`.
    """
    sizes = np.abs(rest[:, columns])
    own = sizes[:, :, columns]
    sources = np.where(own.any(axis=2), columns[own.argmax(axis=2)], sizes.argmax(axis=2))
    places = np.arange(len(rest))[:, None], columns, sources
    weights = rest[places]
    rest[places] = 0
    return sources - columns[0], weights


def _labels(space: Space, term: Term, columns: Ints) -> dict[int, str]:
    """What each channel is called in the comments of a term that stands at `columns`."""
    return dict(enumerate(space.channels, -int(columns[0]))) | dict(enumerate(term.components))


def _words(term: Term, sources: Ints, weights: Floats, labels: Mapping[int, str]) -> list[str]:
    """Which channel goes where. A grid, whose points are `x_y`, or an image is shown by its corners."""
    if (sources == range(len(sources))).all() and (weights == 1).all():
        return ["unchanged"]
    words = [
        f"{labels[i]} = {formula(weights[[i]], 0, [labels[source]]).lstrip('+')},"
        for i, source in enumerate(sources.tolist())
    ]
    if term.kind in _GRIDS and len(words) > 6:
        words = [_GRIDS[term.kind], *words[:3], "...,", *words[-2:]]
    return [*words[:-1], words[-1].removesuffix(",")]


def _template(name: str) -> Template:
    return Template(Path(__file__).with_name(name).read_text(encoding="utf-8"))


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
