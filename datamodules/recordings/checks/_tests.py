"""The tests by name, and what each has found."""

from collections.abc import Iterator
from dataclasses import dataclass, field

# Alarms that a fall, or a robot in someone's hands, raises as readily as a wrong convention does.
_LIKE_A_FALL = ("Rotated IMU", "Flipped sign")


@dataclass
class Test:
    """One test of a set of recordings, and what it has found.

    Attributes:
        needs: What a recording must have to be tested.
        of_mapping: Whether its alarms are mended in the mapping, which all recordings share.
        alarms: The recordings, by message.
        notes: What the user must know, though it is no alarm.
    """

    title: str
    needs: str
    of_mapping: bool = False
    tested: set[str] = field(default_factory=set)
    alarms: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def record(self, names: list[str], alarms: list[str] | None) -> bool:
        """Whether there was an alarm. None means that the data cannot decide."""
        if alarms is not None:
            self.tested.update(names)
        for message in alarms or ():
            self.alarms.setdefault(message, []).extend(names)
        return bool(alarms)

    def weigh(self) -> None:
        """Advise no change to the mapping that would spoil the recordings which pass."""
        passed = len(self.tested.difference(*self.alarms.values()))
        if not self.of_mapping or not passed:
            return
        others = "another recording passes" if passed == 1 else f"{passed} other recordings pass"
        found, self.alarms = self.alarms, {}
        for message, names in found.items():
            if message.startswith(_LIKE_A_FALL) and len(names) <= passed:
                weighed = (
                    f'Unlike the others: it fails the test "{self.title}", which {others}. Leave the mapping '
                    "as it is. If the robot fell or was handled, cut those rows or leave the recording out. "
                    "If it was logged in another way, check it in a folder of its own."
                )
            elif " mapping." in message or "`unit" in message or message.startswith(_LIKE_A_FALL):
                weighed = f"{message} But {others} with the present mapping, so mend only the files named."
            else:
                weighed = message
            listed = self.alarms.setdefault(weighed, [])
            listed += [name for name in names if name not in listed]


class Tests:
    """In the order in which they are shown."""

    def __init__(self) -> None:
        steps = "labels or force, and enough steps"
        self.zeros = Test("no rows are start-up zeros", "rows")
        self.frozen = Test("no rows repeat a frozen link's last message", "rows")
        self.speeds = Test("joint velocities are possible", "qd or time, and q in radians")
        self.falls = Test("the robot stays upright", "imu_acc that includes gravity")
        self.units = Test("joint angles are in radians", "q", True)
        self.limits = Test("joints keep within their limits", "limits in the robot's description", True)
        self.posture = Test("left and right are alike on average", "a left-right mirror", True)
        self.rates = Test("qd is the derivative of q", "a logged qd and moving joints", True)
        self.gravity = Test("gravity points along the IMU's z", "imu_acc that includes gravity", True)
        self.gyroscope = Test("angular velocity is in rad/s", "imu_omega")  # a calm log passes in any unit
        self.logged = Test("logged feet follow from the joints", "logged p or v, and right units", True)
        self.stuck = Test("labels and foot sensors change as the feet step", "labels or force")
        self.order = Test("each label follows its own foot", steps, True)
        self.joints = Test("the joints are in the robot's order", "four legs, imu_omega and travel", True)
        self.planted = Test(
            "planted feet agree with the IMU", f"imu_omega, {steps}, and no alarm above", True
        )
        self.alive = Test("the gyroscope and the accelerometer respond", "an IMU, and some motion")

    def __iter__(self) -> Iterator[Test]:
        return iter(vars(self).values())
