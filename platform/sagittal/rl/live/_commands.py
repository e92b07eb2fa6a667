"""Giving each twin the mirror image of its original's command and clock."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import torch

from sagittal.rl._moves import Moves
from sagittal.rl._task import Task
from sagittal.rl._terms import Term
from sagittal.symmetry import PlanarVelocity, YawRate

from ._managers import LiveTerm, as_array, library_class
from ._mjlab import MjlabManagers

if TYPE_CHECKING:
    from mjlab.managers import CommandTerm

CLOCKS = ("gait_clock", "leg_phases")
_LONGEST_PERIOD = 120  # steps


def spread(values: torch.Tensor, elements: Sequence[int], moves: Moves | None = None) -> None:
    """Overwrite each block of rows with the first block, moved by that block's element."""
    first = values[: len(values) // len(elements)]
    if moves is None:
        values[:] = torch.cat([first] * len(elements))
    else:
        images = moves.images(as_array(first).reshape(len(first), -1))[list(elements)]
        values[:] = torch.as_tensor(images).reshape(values.shape).to(values)


class CommandMirror:
    """mjlab's own commands are mirrored by what they mean, and any other by the type of its observation.

    One that has no type is left to differ between the twins, which shows that nothing can be told of it.
    """

    def __init__(
        self, managers: MjlabManagers, task: Task, elements: Sequence[int], unknown: Sequence[LiveTerm]
    ) -> None:
        self._manager, self._elements, self._symmetry = managers.env.command_manager, elements, task.symmetry
        self._declared: dict[str, Moves] = {}
        for live in managers.terms():
            term = _term_of(task, live)
            if live.function != "generated_commands" or live.key in [other.key for other in unknown]:
                continue
            if term is not None and not (term.fitted or term.partners):
                moves = term.moves(task.symmetry)
                self._declared[live.cfg.params["command_name"]] = Moves(
                    moves.matrices, moves.offsets / term.scale
                )

    def apply(self) -> None:
        for name in self._manager.active_terms:
            command = self._manager.get_term(name)
            command.time_left[:] = 1e6  # no new one is drawn
            if library_class(command) == "UniformVelocityCommand" and command.vel_command_b.shape[1] == 3:
                self._velocity(command)
            elif library_class(command) == "MotionCommand":
                self._motion(command)
            if name in self._declared and not self._is_known(command):
                spread(command.command, self._elements, self._declared[name])

    @staticmethod
    def _is_known(command: "CommandTerm") -> bool:
        kind = library_class(command)
        return kind == "MotionCommand" or (kind == "UniformVelocityCommand" and command.command.shape[1] == 3)

    def _velocity(self, command: "CommandTerm") -> None:
        velocity, heading = (
            Moves(field.representation(self._symmetry).matrices(), field.offsets(self._symmetry))
            for field in (PlanarVelocity("command"), YawRate("heading"))
        )
        spread(command.vel_command_b, self._elements, velocity)
        spread(command.vel_command_w, self._elements, velocity)
        spread(command.heading_target, self._elements, heading)
        for flags in (
            command.is_heading_env,
            command.is_standing_env,
            command.is_world_env,
            command.is_forward_env,
        ):
            spread(flags, self._elements)

    def _motion(self, command: "CommandTerm") -> None:
        """The file holds the motion under each element in turn. No original may run on into the next."""
        frames = command.motion.time_step_total // self._symmetry.group.order
        steps = command.time_steps.view(len(self._elements), -1)
        first = steps[0] % frames % max(frames - 2, 1)
        steps[:] = first + frames * steps.new_tensor(self._elements)[:, None]
        command.update_relative_body_poses()


def clock_shifts(managers: MjlabManagers, task: Task) -> list[int] | None:
    """For each element, the steps by which the episode's clock must lead to show the mirrored gait.

    None if the task has a clock that no such lead mirrors.
    """
    env, gaps = managers.env, np.zeros((task.symmetry.group.order, _LONGEST_PERIOD))
    for live in managers.terms():
        term = _term_of(task, live)
        if term is None or term.kind not in CLOCKS or term.partners:
            continue
        readings = []
        for step in range(2 * _LONGEST_PERIOD):
            env.episode_length_buf[:] = step
            readings.append(as_array(live.cfg.func(env, **live.cfg.params)))
        values = np.array(readings)
        if not np.ptp(values, axis=0).any():
            return None
        images = np.einsum("gij,tej->gtei", term.moves(task.symmetry).matrices, values[:_LONGEST_PERIOD])
        for lead in range(_LONGEST_PERIOD):
            gaps[:, lead] += np.abs(images - values[lead : lead + _LONGEST_PERIOD]).mean(axis=(1, 2, 3))
    fits = gaps < 1e-3
    return [int(lead) for lead in fits.argmax(axis=1)] if fits.any(axis=1).all() else None


def _term_of(task: Task, live: LiveTerm) -> Term | None:
    """The task's term of this name and size."""
    space = task.observations.get(live.group)
    terms = space.terms if space else ()
    return next((t for t in terms if t.name == live.name and len(t.components) == live.size), None)
