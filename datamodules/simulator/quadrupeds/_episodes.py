"""One episode's settings. Lengths are in leg lengths and times in beats, so one recipe fits every robot."""

from dataclasses import dataclass, field

import numpy as np

from sagittal.quantities import Floats

from ._gaits import Gait


@dataclass(frozen=True)
class Quirks:
    """The irregularities of a learned gait. By default there are none.

    Attributes:
        lifts, duties: `[4]`, a factor on each leg's lift, and what is added to its duty.
        splay: `[4, 2]`, what is added to each foot's place, forwards and to the left.
        lift_scatter: The deviation of the logarithm of a swing's height, from step to step.
        phase_wander: The most by which a leg drifts ahead of the gait or behind it, in strides.
        hesitation: The most by which a foot's pace along its arc varies within a swing; at 1 it halts.
        tremor: The deviation of the noise in the servos' targets, rad.
    """

    lifts: Floats = field(default_factory=lambda: np.ones(4))
    duties: Floats = field(default_factory=lambda: np.zeros(4))
    splay: Floats = field(default_factory=lambda: np.zeros((4, 2)))
    lift_scatter: float = 0.0
    phase_wander: float = 0.0
    hesitation: float = 0.0
    tremor: float = 0.0


@dataclass(frozen=True)
class Episode:
    """One robot, controller and ground.

    Attributes:
        commands: `[ticks, 11]`: forward, sideways and turning speed; roll, pitch and yaw; the trunk's
            shift over the feet; its height as a share of the usual one; whether to step; and the tempo.
        lift, skew, roundness: The height of a swing, and the exponents that shape it.
        reach, misstep: How far below the ground a swing aims: on average, and the deviation of a step.
        width: Of the track, as a share of the usual one.
        ramp: The share of a stance over which a leg takes up and gives up its load.
        stiffness, damping: Of the joints' servos.
        rigidity: From 0, where standing legs only push, to 1, where they also servo to a pose.
        agility: The natural frequency of the trunk's feedback.
        armature, drag: The rotors' inertia and the joints' dry friction.
        payload: As a share of the robot's mass.
        softness: The time constant of a contact.
        slope: Of the ground along x and y, rad.
        steps: The height of the highest step.
        holds: `[ticks, 4, 3]`, or None: how far each foot is held from where it stood; 0 while it stands.
        quirks: How the legs and the steps differ from each other.
    """

    activity: str
    gait: Gait
    commands: Floats
    offsets: Floats
    duty: float
    period: float
    lift: float
    skew: float
    roundness: float
    reach: float
    misstep: float
    width: float
    ramp: float
    stiffness: float
    damping: float
    rigidity: float
    agility: float
    armature: float
    drag: float
    payload: float
    foot_radius: float
    friction: float
    softness: float
    slope: Floats
    steps: float
    holds: Floats | None = None
    quirks: Quirks = field(default_factory=Quirks)

    @property
    def hanging(self) -> bool:
        return self.activity == "hang"
