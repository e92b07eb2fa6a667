"""The moves of a term that were measured in a simulator, as a task file gives them."""

from collections.abc import Mapping
from dataclasses import dataclass

from sagittal.declarations import RobotParts
from sagittal.entries import Bounds, UserValue
from sagittal.errors import SymmetryError
from sagittal.quantities import Ints
from sagittal.symmetry import Group

from ._moves import Moves


@dataclass(frozen=True)
class Recipe:
    """One new channel: `offset` plus old ones of the same frame, weighted by term and index from 0."""

    weights: Mapping[tuple[str, int], float]
    offset: float = 0.0


@dataclass(frozen=True)
class FittedMoves:
    """For each element's name, a recipe for each channel of `term`."""

    term: str
    recipes: Mapping[str, tuple[Recipe, ...]]

    @property
    def sources(self) -> set[tuple[str, int]]:
        return {source for recipes in self.recipes.values() for one in recipes for source in one.weights}

    def check(self, group: Group) -> None:
        missing = [name for name in group.names[1:] if name not in self.recipes]
        if missing:
            raise SymmetryError(f"no move was fitted for {missing[0]}.")

    def write(self, moves: Moves, group: Group, columns: Mapping[str, Ints]) -> None:
        """Replace the term's rows in the moves of its whole group."""
        for g in group.elements[1:]:
            for i, recipe in enumerate(self.recipes[group.names[g]]):
                rows = columns[self.term][..., i]
                moves.matrices[g, rows] = 0
                moves.offsets[g, rows] = recipe.offset
                for (source, j), weight in recipe.weights.items():
                    moves.matrices[g, rows, columns[source][..., j]] = weight


def read_fitted(name: str, entry: UserValue, size: int, parts: RobotParts) -> FittedMoves:
    """`moves: {ELEMENT: [CHANNEL, ...]}`. A channel is `-2`, or a table as `{TERM.2: -1, offset: 0.1}`."""
    elements = entry["moves"].table(parts.robot.full_symmetry.group.names[1:])
    recipes = {
        element: tuple(_recipe(name, item, size) for item in channels.items("channels", size))
        for element, channels in elements.items()
    }
    return FittedMoves(name, recipes)


def _recipe(name: str, item: UserValue, size: int) -> Recipe:
    if not isinstance(item.value, dict):
        number = item.whole(Bounds(min=-size, max=size))
        if not number:
            raise item.expected("a channel's number, counted from 1")
        return Recipe({(name, abs(number) - 1): 1.0 if number > 0 else -1.0})
    weights = {}
    for key, weight in item.table().items():
        if key == "offset":
            continue
        term, _, digits = key.rpartition(".")
        if not term or not digits.isdecimal() or not int(digits):
            raise item.error(f"{key!r} is neither `offset` nor TERM.CHANNEL, counted from 1.")
        weights[term, int(digits) - 1] = weight.number()
    return Recipe(weights, item["offset"].number() if item["offset"] else 0.0)
