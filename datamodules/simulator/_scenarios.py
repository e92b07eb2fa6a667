"""What is simulated: the gaits, and the recordings of the default set."""

from dataclasses import dataclass

RATE = 850  # rows, and physics steps, per second


@dataclass(frozen=True)
class Footfalls:
    """Leg `i` (RF, LF, RH, LH) is to stand while `(t / period + offsets[i]) % 1 < duty`."""

    offsets: tuple[float, float, float, float]
    duty: float
    period: float  # s
    bounce: float  # the speed at which a hip falls at touchdown and rises at lift-off, m/s


TROT = Footfalls((0.0, 0.5, 0.5, 0.0), duty=0.46, period=0.31, bounce=0.06)
PRONK = Footfalls((0.0, 0.0, 0.0, 0.0), duty=0.42, period=0.31, bounce=0.88)
BOUND = Footfalls((0.0, 0.0, 0.5, 0.5), duty=0.36, period=0.26, bounce=0.9)


@dataclass(frozen=True)
class Scenario:
    """One recording. The commands wander within their ranges, and the seed fixes all that is random."""

    name: str
    gait: Footfalls
    seed: int
    seconds: float
    speed: tuple[float, float] = (0.0, 0.0)  # forwards, m/s
    turn: tuple[float, float] = (-0.5, 0.5)  # to the left, rad/s
    height: float = 0.29  # of the hips above the centres of the standing feet, m
    friction: float = 0.9
    roughness: float = 0.0  # the ground lies within this distance of level, m
    hanging: bool = False

    @property
    def rows(self) -> int:
        return round(self.seconds * RATE)


TRAINING = (
    Scenario("sim_trot_flat", TROT, 1, 12, speed=(-0.4, 1.2), height=0.33),
    Scenario("sim_trot_left_circle", TROT, 2, 12, speed=(0.2, 0.8), turn=(0.3, 1.2), roughness=0.004),
    Scenario("sim_trot_slippery", TROT, 3, 12, speed=(0.0, 0.8), height=0.31, friction=0.3),
    Scenario("sim_trot_gravel", TROT, 4, 12, speed=(0.2, 1.0), height=0.27, friction=0.6, roughness=0.012),
    Scenario("sim_trot_rocks", TROT, 5, 12, speed=(0.1, 0.7), height=0.26, roughness=0.025),
    Scenario("sim_pronk_flat", PRONK, 6, 10, speed=(-0.2, 0.7), height=0.28),
    Scenario("sim_pronk_gravel", PRONK, 7, 10, speed=(0.0, 0.6), height=0.26, friction=0.6, roughness=0.012),
    Scenario("sim_bound_flat", BOUND, 8, 10, speed=(0.0, 1.0), height=0.28),
    Scenario("sim_bound_gravel", BOUND, 9, 10, speed=(0.0, 0.7), height=0.26, friction=0.7, roughness=0.012),
    Scenario("sim_air_trot", TROT, 10, 6, speed=(-0.3, 0.6), hanging=True),
    Scenario("sim_air_pronk", PRONK, 11, 6, speed=(-0.2, 0.4), height=0.27, hanging=True),
)
TEST = (
    Scenario("sim_trot_right_circle", TROT, 12, 10, (0.2, 0.9), (-1.2, -0.3), height=0.32, friction=0.5),
    Scenario("sim_trot_trail", TROT, 13, 10, speed=(0.1, 0.9), height=0.28, friction=0.75, roughness=0.02),
    Scenario("sim_pronk_lawn", PRONK, 14, 8, speed=(0.0, 0.6), height=0.27, friction=0.7, roughness=0.007),
    Scenario("sim_bound_lawn", BOUND, 15, 8, speed=(0.1, 0.9), height=0.27, friction=0.8, roughness=0.007),
    Scenario("sim_air_bound", BOUND, 16, 5, speed=(-0.2, 0.5), height=0.28, hanging=True),
)
TEST_RECORDINGS = tuple(scenario.name for scenario in TEST)
