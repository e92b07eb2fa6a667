"""One thing that is wrong with a description."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Flaw:
    """A difference between a part and the image of its twin, or a fault of one part by itself.

    Attributes:
        kind: Such as `mass`, `centre of mass`, `inertia`, `placement`, `limits`, `effort` or `axis`.
        text: One sentence, with the amounts.
        severity: From 0 to about 1: the relative size of the fault, less on a light part.
        links: The links that it concerns.
        joints: The joints that it concerns.
        notable: Whether it is more than rounding, or than what a real trunk is lopsided by.
        veto: The residual that it gives an element all by itself; infinite for ranges that rule it out.
    """

    kind: str
    text: str
    severity: float
    links: tuple[str, ...] = ()
    joints: tuple[str, ...] = ()
    notable: bool = True
    veto: float = 0.0

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of its links and joints."""
        return self.links + self.joints
