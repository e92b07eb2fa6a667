"""The search for the declaration that fits a sample best."""

from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from sagittal.quantities import Floats, Ints

from ._sample import SMALL_GAP, ColumnMoves, MomentSample

_MOST_ROUNDS = 9
_CLEARLY_WORSE = 2.5  # times the misfit: a variant that has this much is ruled out


class Declaration(Protocol):
    """What a user says about how the columns of a sample move."""

    @property
    def moves(self) -> ColumnMoves: ...

    def variants(self, sample: MomentSample) -> Iterable["Variant[Self]"]:
        """What the user may have meant instead. Each differs in one likely slip."""


DeclarationT = TypeVar("DeclarationT", bound=Declaration)


@dataclass(frozen=True, eq=False)
class Variant(Generic[DeclarationT]):
    """A `declaration` in which `change` has been made at `key`, and the `columns` that it is about."""

    key: str
    change: str
    columns: Ints
    declaration: DeclarationT


@dataclass(frozen=True)
class Proof:
    """What a variant must show to be advised.

    Attributes:
        most_left: The largest share of the misfit that it may leave, where it and the declaration differ.
        least_gap: It must close a clear gap above this size.
        excused_means: Columns whose mean is never held against the declaration, only against a variant.
    """

    most_left: float
    least_gap: float = SMALL_GAP
    excused_means: Sequence[int] = ()


@dataclass(frozen=True, eq=False)
class VariantFit(Generic[DeclarationT]):
    """A variant against the declaration that it came from.

    Attributes:
        before, after: The misfit without and with it, where the two differ.
        largest_gap: Of its columns, without it.
        proven: Whether it fits so much better that it can be advised.
    """

    variant: Variant[DeclarationT]
    before: float
    after: float
    largest_gap: float
    proven: bool

    def __str__(self) -> str:
        key, change = self.variant.key, self.variant.change
        if self.proven:
            removed = 1 - self.after / self.before
            return f"{key}: {change} fits the data, and removes {removed:.0%} of the misfit."
        if self.before > _CLEARLY_WORSE * self.after and self.largest_gap:
            return f"{key}: {change} fits better, but by too little to be sure."
        return f"{key}: {change} fits about as well."


@dataclass(frozen=True, eq=False)
class SearchResult(Generic[DeclarationT]):
    """The `corrections` to make, and the declaration when it is `corrected` by them all.

    Attributes:
        rivals: For each key, the best variant that the data does not rule out, if there is one.
        gaps: The clear gaps that are left.
        unmended: The keys at which a variant fitted better, but left the misfit standing.
    """

    corrections: list[VariantFit[DeclarationT]]
    corrected: DeclarationT
    rivals: list[VariantFit[DeclarationT]]
    gaps: Floats
    unmended: set[str]

    def stands_out(self, columns: Ints) -> float:
        """The largest gap left in these columns if no gap among the others is as large, and otherwise 0."""
        among_others = np.delete(np.delete(self.gaps, columns, axis=1), columns, axis=2)
        own = float(self.gaps[:, columns].max())
        return own if own > among_others.max(initial=0) else 0.0


def search(sample: MomentSample, declared: DeclarationT, proof: Proof) -> SearchResult[DeclarationT]:
    """Make the correction that helps most, again and again.

    A wrong variant can close some gaps by chance and leave the others standing. If a correction ends with
    half of its columns' largest gap, and these stand out from the rest, the search starts again without it.
    """
    barred: set[tuple[str, str]] = set()
    while True:
        result = _correct(sample, declared, proof, barred)
        failed = [
            correction.variant
            for correction in result.corrections
            if result.stands_out(correction.variant.columns) > correction.largest_gap / 2
        ]
        if not failed:
            return result
        barred.add((failed[0].key, failed[0].change))


def _correct(
    sample: MomentSample, declaration: DeclarationT, proof: Proof, barred: Set[tuple[str, str]]
) -> SearchResult[DeclarationT]:
    corrections: dict[str, VariantFit[DeclarationT]] = {}
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        scorer = _VariantScorer(sample, declaration.moves, proof)
        fits = [
            scorer.compare(variant)
            for variant in declaration.variants(sample)
            if (variant.key, variant.change) not in barred
            and not variant.declaration.moves.same_as(declaration.moves)
        ]
        fits.sort(key=lambda fit: fit.after - fit.before)
        proven = [fit for fit in _first_of_each_key(fits) if fit.proven]
        if not proven or not rounds_left:
            break
        corrections[proven[0].variant.key] = proven[0]
        declaration = proven[0].variant.declaration
    rivals = _first_of_each_key(other for other in fits if not scorer.rules_out(other.variant))
    return SearchResult(
        list(corrections.values()), declaration, rivals, scorer.clear_gaps, {key for key, _ in barred}
    )


def _first_of_each_key(fits: Iterable[VariantFit[DeclarationT]]) -> list[VariantFit[DeclarationT]]:
    first: dict[str, VariantFit[DeclarationT]] = {}
    for fit in fits:
        first.setdefault(fit.variant.key, fit)
    return list(first.values())


class _VariantScorer:
    """Compares variants with one declaration, on the gaps in which the two differ."""

    def __init__(self, sample: MomentSample, moves: ColumnMoves, proof: Proof) -> None:
        self._sample, self._proof = sample, proof
        self._gaps = sample.gaps(moves)
        self._held_gaps = self._without_excused(self._gaps)
        self.clear_gaps = self._without_excused(sample.clear_gaps(moves))

    def compare(self, variant: Variant[DeclarationT]) -> VariantFit[DeclarationT]:
        gaps = self._sample.gaps(variant.declaration.moves)
        differ = np.abs(gaps - self._gaps) > SMALL_GAP
        before, after = self._sample.misfit(self._held_gaps, differ), self._sample.misfit(gaps, differ)
        closes_a_gap = bool((self.clear_gaps[differ] > self._proof.least_gap).any())
        proven = closes_a_gap and after < self._proof.most_left * before
        return VariantFit(variant, before, after, float(self.clear_gaps[:, variant.columns].max()), proven)

    def rules_out(self, variant: Variant[DeclarationT]) -> bool:
        moves = variant.declaration.moves
        differ = np.abs(self._sample.gaps(moves) - self._gaps) > SMALL_GAP
        theirs = self._sample.misfit(self._sample.clear_gaps(moves), differ)
        return theirs > _CLEARLY_WORSE * self._sample.misfit(self.clear_gaps, differ)

    def _without_excused(self, gaps: Floats) -> Floats:
        held = gaps.copy()
        held[:, list(self._proof.excused_means), -1] = 0
        return held
