"""The types of terms that the simulator's own functions and classes compute. No term's name is read."""

from collections.abc import Sequence

import numpy as np
import torch

from sagittal.robots import Robot

from ._managers import Declaration, LiveTerm, Managers, as_array, by_pattern, library_class, short

_OF_THE_BASE = {
    "base_lin_vel": "vector",
    "base_ang_vel": "pseudovector",
    "projected_gravity": "vector",
    "base_pos_z": "scalar",
    "root_lin_vel_w": "vector",
    "root_ang_vel_w": "pseudovector",
}
_OF_JOINTS = {
    "joint_pos": "joint_positions",
    "joint_pos_rel": "joint_offsets",
    "joint_vel": "joint_values",
    "joint_vel_rel": "joint_values",
    "joint_effort": "joint_values",
}
_ACTIONS_WITH_VALUES = ("RelativeJointPositionAction", "JointVelocityAction", "JointEffortAction")


def recognise_action(managers: Managers, name: str) -> Declaration | None:
    """An action whose target is `offset + scale * action`, clipped."""
    action = managers.env.action_manager.get_term(name)
    kind = library_class(action)
    if kind not in ("JointPositionAction", *_ACTIONS_WITH_VALUES):
        return None
    joints = managers.action_joints(action)
    if joints is None or len(joints) != action.action_dim:
        return None
    offsets = by_pattern(action.cfg.offset, joints, 0.0)
    declaration: Declaration = {"type": "joint_values", **_joints(managers, joints)}
    if kind != "JointPositionAction":
        if any(offsets):
            return None
    elif action.cfg.use_default_offset:
        pose = dict(zip(managers.joints, managers.default_pose(), strict=True))
        offsets = [pose[joint] for joint in joints]
        declaration["type"] = "joint_offsets"
    elif any(offsets):
        declaration |= {"type": "joint_offsets", "default_pose": short(offsets)}
    else:
        declaration["type"] = "joint_positions"
    declaration["scale"] = _one_or_each(by_pattern(action.cfg.scale, joints, 1.0))
    if action.cfg.clip:
        bounds = np.array(by_pattern(action.cfg.clip, joints, (-np.inf, np.inf))) - np.array(offsets)[:, None]
        declaration["clip"] = dict(zip(joints, map(short, bounds), strict=True))
    return declaration


def recognise_observation(
    managers: Managers, term: LiveTerm, robot: Robot, actions: dict[str, Declaration]
) -> dict[str, Declaration] | None:
    """The term by name, without its scale and history. One that holds several quantities comes in pieces."""
    joints = managers.selected_joints(term) if term.function else None
    if term.function in _OF_THE_BASE:
        return None if joints is None else {term.name: {"type": _OF_THE_BASE[term.function]}}
    if term.function in _OF_JOINTS:
        if joints is None:
            return None
        return {term.name: {"type": _OF_JOINTS[term.function], **_joints(managers, joints)}}
    if term.function == "last_action":
        chosen = term.cfg.params.get("action_name")
        return _pieces(term, {name: _as_observed(a) for name, a in actions.items() if chosen in (None, name)})
    if term.function == "generated_commands":
        kind = library_class(managers.env.command_manager.get_term(term.cfg.params["command_name"]))
        if kind in ("UniformVelocityCommand", "NormalVelocityCommand") and term.size == 3:
            return {term.name: {"type": "planar_velocity"}}
        if kind == "MotionCommand" and term.size == 2 * len(managers.joints):
            return _pieces(term, {"pos": {"type": "joint_positions"}, "vel": {"type": "joint_values"}})
        return None
    found = managers.sensor_term(term, robot)
    return None if found is None else {term.name: found}


def processing(term: LiveTerm) -> Declaration:
    """The scale, clip and history. A clip that is the same on both sides of zero is left out."""
    keys: Declaration = {}
    if term.cfg.scale is not None:
        keys["scale"] = _one_or_each(as_array(torch.as_tensor(term.cfg.scale)).ravel().tolist())
    if term.cfg.clip and term.cfg.clip[0] != -term.cfg.clip[1]:
        keys["clip"] = short(term.cfg.clip)
    if term.frames > 1:
        keys["history"] = term.frames
    return keys


def _pieces(term: LiveTerm, pieces: dict[str, Declaration]) -> dict[str, Declaration] | None:
    """A history would interleave the pieces, and a scale for each channel would have to be cut."""
    keys = processing(term)
    if len(pieces) == 1:
        (only,) = pieces.values()
        return None if "scale" in only and "scale" in keys else {term.name: only}
    scaled = any("scale" in piece for piece in pieces.values())
    if term.frames > 1 or isinstance(keys.get("scale"), list) or (scaled and "scale" in keys):
        return None
    return {f"{term.name}_{name}": piece for name, piece in pieces.items()}


def _as_observed(action: Declaration) -> Declaration:
    """The last action is what the policy gave, before the scale. That matters only for absolute positions."""
    observed = {key: value for key, value in action.items() if key not in ("scale", "clip", "partner")}
    scale = action.get("scale")
    if action["type"] == "joint_positions" and isinstance(scale, float | list):
        observed["scale"] = _one_or_each((1 / np.atleast_1d(scale)).tolist())
    return observed


def _joints(managers: Managers, joints: list[str]) -> Declaration:
    return {} if joints == managers.joints else {"joints": joints}


def _one_or_each(values: Sequence[float]) -> float | list[float]:
    numbers = short(values)
    return numbers[0] if len(set(numbers)) == 1 else numbers
