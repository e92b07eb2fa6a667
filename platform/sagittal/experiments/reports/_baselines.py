"""Which model the others are measured against, and which of its settings goes with each of theirs."""

from collections.abc import Sequence
from dataclasses import dataclass

from sagittal.errors import ConfigError, unknown

from ._comparison import Comparison
from ._pools import RATE, Pool, best_rate, differing, grouped, shown


@dataclass(frozen=True)
class Baseline:
    """A model's name, and any settings that single out some of its runs."""

    model: str
    settings: tuple[tuple[str, str], ...] = ()

    def includes(self, pool: Pool) -> bool:
        agrees = (_is_spelt(pool.traits.get(key), text) for key, text in self.settings)
        return pool.model == self.model and all(agrees)


def choose_baselines(comparisons: Sequence[Comparison], choice: str | None) -> list[Baseline | None]:
    """For each comparison: `choice`, as `emlp` or `emlp,group=C2`, if it has that; else its task's own."""
    chosen = [] if choice is None else [_parse(choice, [pool for c in comparisons for pool in c.pools])]
    return [
        next((one for one in [*chosen, Baseline(c.style.baseline)] if any(map(one.includes, c.pools))), None)
        for c in comparisons
    ]


def counterparts(pool: Pool, candidates: Sequence[Pool]) -> list[Pool]:
    """The candidates nearest to `pool`.

    They share its data, and each setting in which they vary, wherever one of them does. Of learning
    rates that `pool` does not share, the best on validation loss is kept.
    """
    near = [other for other in candidates if other.first.splits == pool.first.splits] or list(candidates)
    for key in sorted(differing([other.traits for other in near]), key=lambda key: key == RATE):
        near = [other for other in near if other.traits.get(key) == pool.traits.get(key)] or near
    return [best_rate(rates) for rates in grouped(near, lambda other: other.first.key("seed", RATE))]


def _parse(choice: str, pools: Sequence[Pool]) -> Baseline:
    model, *pairs = (part.strip() for part in choice.split(","))
    if not pools:
        return Baseline(model)
    if not (own := [pool for pool in pools if pool.model == model]):
        raise ConfigError(unknown("baseline", model, dict.fromkeys(pool.model for pool in pools)))
    settings = tuple((key, text) for key, _, text in (pair.partition("=") for pair in pairs))
    for key, text in settings:
        if not any(key in pool.traits for pool in own):
            raise ConfigError(unknown("setting of the baseline", key, own[0].traits))
        values = dict.fromkeys(shown(pool.traits.get(key)) for pool in own)
        if not (own := [pool for pool in own if _is_spelt(pool.traits.get(key), text)]):
            raise ConfigError(unknown(f"{key} of the baseline", text, values))
    return Baseline(model, settings)


def _is_spelt(value: object, text: str) -> bool:
    try:
        return value == float(text) or value == text
    except ValueError:
        return shown(value).lower() == text.lower()
