"""Why an element fails, in terms of the joints and links that the user can mend."""

from dataclasses import asdict

from sagittal.robots.descriptions import Tree, listed

from ._element import Element
from ._flaw import Flaw
from ._limits import limit_differences
from ._twins import differences
from ._verification import Residuals, Verifier

_NOTABLE = 0.1  # of the largest fault
CROOKED = 0.002  # a kinematic residual that deserves a mention: files are usually exact in this


def flaws_of(tree: Tree, element: Element) -> list[Flaw]:
    """Every way in which the robot differs from its image under an element."""
    verifier = Verifier(tree)
    loose = [part for part in verifier.constraints.mismatches(element) if part.error > 5 * CROOKED]
    return [
        *differences(tree, element, verifier.sources(element)),
        *limit_differences(tree, element),
        *(Flaw("constraint", part.text, min(1.0, part.error)) for part in loose),
    ]


def explain(flaws: list[Flaw], residuals: Residuals, tolerance: float, broken: list[str]) -> str:
    """The check that fails most, and the joints to blame, or else the `broken` constraints and the links."""
    joints = crooked_joints(flaws)
    links = sorted(
        (flaw for flaw in flaws if flaw.links and flaw.kind != "placement"), key=lambda flaw: -flaw.severity
    )
    dynamics = max(residuals.mass_matrix, residuals.momentum, residuals.inverse_dynamics)
    if residuals.kinematics > tolerance and joints:
        blamed = joints
    else:
        blamed = broken + (
            [f.text for f in links if f.severity >= _NOTABLE * links[0].severity]
            if dynamics > tolerance
            else []
        )
        blamed += joints if residuals.kinematics > tolerance / 10 or not blamed else []
    check, error = max(asdict(residuals).items(), key=lambda item: item[1])
    verdict = f"residual {error:.2g} in {check.replace('_', ' ')}, above the tolerance {tolerance:g}"
    return "; ".join([verdict, listed(blamed, 8, "; ")]) if blamed else verdict


def crooked_joints(flaws: list[Flaw]) -> list[str]:
    """What is said of the joints that are most out of place, from the base outwards."""
    worst = max((flaw.veto for flaw in flaws), default=0.0)
    return [flaw.text for flaw in flaws if flaw.joints and (flaw.veto >= _NOTABLE * worst or not flaw.veto)]
