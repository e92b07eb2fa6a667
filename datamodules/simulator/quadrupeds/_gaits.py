"""The gaits, in leg lengths and beats."""

from dataclasses import dataclass

Range = tuple[float, float]


@dataclass(frozen=True)
class Gait:
    """Leg `k` (RF, LF, RH, LH) is to stand while `(t / period + offsets[k]) % 1 < duty`.

    Attributes:
        speed: The fastest forward command.
        rigidity: The most of `Episode.rigidity`: gaits that rock the trunk need legs that give.
        pitching: Whether the trunk must be let to pitch.
        catch: The most by which a step grows for each unit of excess speed.
    """

    offsets: tuple[float, float, float, float]
    duty: Range
    period: Range
    speed: float
    rigidity: float = 1.0
    pitching: bool = False
    catch: float = 1.8


GAITS = {
    "trot": Gait((0, 0.5, 0.5, 0), (0.42, 0.7), (1.25, 3.4), 0.9),
    "walk": Gait((0.25, 0.75, 0.5, 0), (0.7, 0.85), (2.2, 5.5), 0.3, catch=0.8),
    "pace": Gait((0, 0.5, 0, 0.5), (0.5, 0.65), (1.3, 2.2), 0.5, 0.3),
    "bound": Gait((0, 0, 0.5, 0.5), (0.38, 0.6), (1.2, 1.8), 0.6, 0.2, True),
    "pronk": Gait((0, 0, 0, 0), (0.45, 0.7), (1.4, 2.2), 0.4, 0.4),
    "gallop": Gait((0.5, 0.38, 0.88, 0), (0.38, 0.52), (1.3, 1.9), 0.9, 0.3, True),
    "canter": Gait((0.7, 0.4, 0, 0.7), (0.45, 0.6), (1.4, 2.2), 0.6, 0.4),
}
