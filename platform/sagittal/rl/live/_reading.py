"""The task file of a running environment."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from sagittal.errors import ConfigError, unknown
from sagittal.rl._body import load_task_robot
from sagittal.rl._task import Task
from sagittal.robots import CATALOGUE, Robot

from ._drafts import Draft
from ._fitting import fit_terms
from ._isaac_lab import IsaacLabManagers
from ._managers import Declaration, LiveTerm, Managers, unwrapped
from ._mjlab import MjlabManagers
from ._recognising import processing, recognise_action, recognise_observation
from ._twins import run_twins


def task_from_env(
    env: object,
    *,
    types: Mapping[str, str | Mapping[str, object]] | None = None,
    robot: str | os.PathLike[str] | None = None,
    group: str | None = None,
    tolerance: float | None = None,
) -> Task:
    """Read the task of a manager-based environment of mjlab or Isaac Lab. Its file is at `.path`.

    A term is known by the simulator's function behind it, never by its name. In mjlab, any other is fitted
    from mirrored twins in a second, small environment. `env` itself is not stepped or changed.

    Args:
        env: The environment, or a wrapper of it.
        types: Types as in a task file, for terms that can be neither recognised nor fitted. A key is `TERM`,
            `GROUP.TERM` or `actions.TERM`. Scales and histories are still read.
        robot: A name in the catalogue or a file. By default the simulator's own, unless that is USD.
        group: A subgroup, such as `left_right`. By default the largest upright one that keeps the task.
        tolerance: As for `load_robot`.
    """
    inner = unwrapped(env)
    is_mjlab = hasattr(inner.sim, "mj_model")
    managers = MjlabManagers(inner) if is_mjlab else IsaacLabManagers(inner)
    terms = list(managers.terms())
    given = _given(types or {}, terms, inner.action_manager.active_terms)
    head, loaded = _head(managers, robot, {"group": group, "tolerance": tolerance})
    draft = Draft(head, _actions(managers, given))
    strangers = []
    for term in terms:
        stated = given.get(term.key, given.get(term.name))
        pieces = (
            {term.name: stated} if stated else recognise_observation(managers, term, loaded, draft.actions)
        )
        if pieces is None:
            strangers.append(term)
        declared = draft.observations.setdefault(term.group, {})
        for name, piece in (pieces or {term.name: _placeholder(term)}).items():
            declared[name] = piece if pieces is None else _with_processing(piece, term)
    strangers += _link_velocimeters(draft, terms)
    _name_partners(draft, terms)

    shaped = [term for term in strangers if len(term.shape) > 1]
    if shaped:
        raise ConfigError(
            f"{shaped[0].key} is not known to be the image of a camera on the mirror plane, or of one of a "
            f"pair. If it is, give its type: {{type: image, shape: {list(shaped[0].shape)}}}."
        )
    if strangers and not is_mjlab:
        raise ConfigError(
            f"Not recognised: {', '.join(term.key for term in strangers)}. Only mjlab's terms can be fitted. "
            "Give their types, as in types={'TERM': 'vector'}."
        )
    task = draft.load()
    if strangers:
        check_widths(task, terms)
        fit_terms(draft, task, strangers, run_twins(inner, task, seed=0, unknown=strangers))
        task = draft.load()
    check_widths(task, terms)
    return task


def check_widths(task: Task, terms: Sequence[LiveTerm]) -> None:
    """Refuse a task whose groups are not as wide as the environment's."""
    for group in dict.fromkeys(term.group for term in terms):
        own = [term for term in terms if term.group == group]
        if group not in task.observations and group not in task.images:
            raise ConfigError(f"{task.path}: the environment's observation group {group!r} is missing.")
        space = task.images.get(group) or task.observations[group]
        if space.dim != sum(term.size * term.frames for term in own):
            sizes = ", ".join(f"{term.name} {term.size * term.frames}" for term in own)
            raise ConfigError(
                f"{task.path}: {group} has {space.describe()}, but the environment gives {sizes}."
            )


def _given(
    types: Mapping[str, str | Mapping[str, object]], terms: Sequence[LiveTerm], actions: Sequence[str]
) -> dict[str, Declaration]:
    keys = [*(t.name for t in terms), *(t.key for t in terms), *(f"actions.{name}" for name in actions)]
    given: dict[str, Declaration] = {}
    for key, kind in types.items():
        if key not in keys:
            raise ConfigError(unknown("term", key, dict.fromkeys(keys)))
        given[key] = dict(kind) if isinstance(kind, Mapping) else {"type": kind}
        if not isinstance(given[key].get("type"), str):
            raise ConfigError(f"{key}: expected a type's name or a table with `type`, got {kind!r}.")
    return given


def _head(
    managers: Managers, robot: str | os.PathLike[str] | None, options: Mapping[str, object]
) -> tuple[dict[str, object], Robot]:
    """The keys that describe the robot, and the robot."""
    source = managers.robot_file() if robot is None else os.fspath(robot)
    if source not in CATALOGUE and Path(source).suffix:
        source = str(Path(source).expanduser().resolve())
    head: dict[str, object] = {"robot": source}
    head |= {key: value for key, value in options.items() if value is not None}
    loaded = load_task_robot(head)
    head["joints"] = managers.joints
    locked = [name for name in loaded.joints if name not in managers.joints]
    if locked and set(managers.joints) <= set(loaded.joints):
        head["locked_joints"] = locked
    if loaded.symmetry.legs:
        head["legs"] = list(loaded.symmetry.legs)
    if isinstance(managers, MjlabManagers) and set(managers.links) <= set(loaded.tree.placed):
        head["links"] = managers.links
    pose = zip(managers.joints, managers.default_pose(), strict=True)
    head["default_pose"] = {name: position for name, position in pose if position} or 0
    return head, loaded


def _actions(managers: Managers, given: Mapping[str, Declaration]) -> dict[str, Declaration]:
    actions = {}
    for name in managers.env.action_manager.active_terms:
        declaration = given.get(f"actions.{name}") or recognise_action(managers, name)
        if declaration is None:
            kind = type(managers.env.action_manager.get_term(name)).__name__
            raise ConfigError(f"actions.{name}: it is not known how to mirror a {kind}. Give its type.")
        actions[name] = declaration
    return actions


def _placeholder(term: LiveTerm) -> Declaration:
    """It keeps the term's place until that is fitted."""
    history: Declaration = {"history": term.frames} if term.frames > 1 else {}
    return {"type": "scalar", "size": term.size, **history}


def _with_processing(piece: Declaration, term: LiveTerm) -> Declaration:
    keys = processing(term)
    if piece["type"] == "fitted":  # its moves are those of the scaled values
        keys = {key: value for key, value in keys.items() if key == "history"}
    return piece | keys | piece


def _link_velocimeters(draft: Draft, terms: Sequence[LiveTerm]) -> list[LiveTerm]:
    """Tell each off-centre velocimeter the base's angular velocity. Return those whose group has none."""
    alone = []
    for term in terms:
        declared = draft.observations[term.group]
        velocity = declared.get(term.name, {})
        if velocity.get("type") != "sensor_velocity" or "angular_velocity" in velocity:
            continue
        spins = [
            other.name
            for other in terms
            if (other.group, other.frames) == (term.group, term.frames)
            and other.function in ("base_ang_vel", "builtin_sensor")
            and declared[other.name]["type"] == "pseudovector"
        ]
        if spins:
            velocity["angular_velocity"] = spins[0]
        else:
            declared[term.name] = _placeholder(term)
            alone.append(term)
    return alone


def _name_partners(draft: Draft, terms: Sequence[LiveTerm]) -> None:
    """Terms of one function on different joints or legs hold one quantity, whatever their names."""
    for term in terms:
        declared = draft.observations[term.group]
        kind = (term.group, term.function, term.frames)
        family = [t.name for t in terms if (t.group, t.function, t.frames) == kind and t.name in declared]
        lists = [declared[name].get("joints") or declared[name].get("legs") for name in family]
        if not term.function or term.name not in family[1:] or not all(lists):
            continue
        members = [member for names in lists if isinstance(names, list) for member in names]
        if len(set(members)) == len(members) and declared[term.name]["type"] == declared[family[0]]["type"]:
            declared[term.name].setdefault("partner", family[0])
