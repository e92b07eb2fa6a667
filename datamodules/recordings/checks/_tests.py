"""The tests by name, and what each has found."""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass
class Test:
    """`needs` is what a recording must have to be tested. `alarms` lists the recordings by message."""

    title: str
    needs: str
    tested: set[str] = field(default_factory=set)
    alarms: dict[str, list[str]] = field(default_factory=dict)

    def record(self, names: list[str], alarms: list[str] | None) -> bool:
        """Whether there was an alarm. None means that the data cannot decide."""
        if alarms is not None:
            self.tested.update(names)
        for message in alarms or ():
            self.alarms.setdefault(message, []).extend(names)
        return bool(alarms)


class Tests:
    """In the order in which they are shown."""

    def __init__(self) -> None:
        steps = "labels or force, and enough steps"
        self.zeros = Test("no rows are start-up zeros", "rows")
        self.frozen = Test("no rows repeat a frozen link's last message", "rows")
        self.speeds = Test("joint velocities are possible", "qd or time, and q in radians")
        self.units = Test("joint angles are in radians", "q")
        self.limits = Test("joints keep within their limits", "limits in the robot's description")
        self.posture = Test("left and right are alike on average", "a left-right mirror")
        self.rates = Test("qd is the derivative of q", "a logged qd and moving joints")
        self.gravity = Test("gravity points along the IMU's z", "imu_acc that includes gravity")
        self.gyroscope = Test("angular velocity is in rad/s", "imu_omega")
        self.logged = Test("logged feet follow from the joints", "logged p or v, and right units")
        self.stuck = Test("labels and foot sensors change as the feet step", "labels or force")
        self.order = Test("each label follows its own foot", steps)
        self.planted = Test("planted feet agree with the IMU", f"imu_omega, {steps}, and no alarm above")

    def __iter__(self) -> Iterator[Test]:
        return iter(vars(self).values())
