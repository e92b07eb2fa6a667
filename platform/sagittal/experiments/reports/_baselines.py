"""Which model the others are measured against, and which of its settings goes with each of theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sagittal.errors import ConfigError, unknown

from ._comparison import Comparison
from ._pools import RATE, SeedPool, best_rate, differing, grouped, shown
from ._style import is_built_in


@dataclass(frozen=True)
class Baseline:
    """A model's name, and any settings that single out some of its runs.

    With `plain_only`, its runs that were augmented, symmetrised and so on are compared with the rest.
    """

    model: str
    settings: tuple[tuple[str, str], ...] = ()
    plain_only: bool = False

    def includes(self, pool: SeedPool) -> bool:
        agrees = all(_is_spelt(_marks(pool).get(key), text) for key, text in self.settings)
        return pool.model == self.model and agrees and (pool.is_plain or not self.plain_only)


def choose_baselines(comparisons: Sequence[Comparison], choice: str | None) -> list[Baseline | None]:
    """For each comparison: `choice`, as `emlp` or `emlp,group=C2`, if it has that; else its plain model."""
    chosen = [] if choice is None else [_parse(choice, [pool for c in comparisons for pool in c.pools])]
    return [_first_present([*chosen, *_plain_models(c)], c.pools) for c in comparisons]


def _plain_models(comparison: Comparison) -> list[Baseline]:
    """The task's, then the user's own if there is only one."""
    own = {pool.model for pool in comparison.pools if pool.is_plain and not is_built_in(pool.model)}
    names = [*comparison.style.baselines, *(own if len(own) == 1 else ())]
    return [Baseline(name) for name in names]


def _first_present(baselines: Sequence[Baseline], pools: Sequence[SeedPool]) -> Baseline | None:
    for baseline in baselines:
        members = [pool for pool in pools if baseline.includes(pool)]
        if members:
            return replace(baseline, plain_only=any(pool.is_plain for pool in members))
    return None


def counterparts(pool: SeedPool, candidates: Sequence[SeedPool]) -> list[SeedPool]:
    """The candidates nearest to `pool`.

    They share its data, and each setting in which they vary, wherever one of them does. Of learning
    rates that `pool` does not share, the best on validation loss is kept.
    """
    near = [other for other in candidates if other.first.splits == pool.first.splits] or list(candidates)
    for key in sorted(differing([other.traits for other in near]), key=lambda key: key == RATE):
        near = [other for other in near if other.traits.get(key) == pool.traits.get(key)] or near
    return [best_rate(rates) for rates in grouped(near, lambda other: other.first.key("seed", RATE))]


def _parse(choice: str, pools: Sequence[SeedPool]) -> Baseline:
    model, *pairs = (part.strip() for part in choice.split(","))
    if not pools:
        return Baseline(model)
    own = [pool for pool in pools if pool.model == model]
    if not own:
        raise ConfigError(unknown("baseline", model, dict.fromkeys(pool.model for pool in pools)))
    settings = tuple((key, text) for key, _, text in (pair.partition("=") for pair in pairs))
    for key, text in settings:
        if not any(key in _marks(pool) for pool in own):
            raise ConfigError(unknown("setting of the baseline", key, _marks(own[0])))
        values = dict.fromkeys(shown(_marks(pool).get(key)) for pool in own)
        own = [pool for pool in own if _is_spelt(_marks(pool).get(key), text)]
        if not own:
            raise ConfigError(unknown(f"{key} of the baseline", text, values))
    return Baseline(model, settings)


def _marks(pool: SeedPool) -> dict[str, object]:
    """What `--baseline` can single a pool out by."""
    return {**pool.traits, "code": pool.first.code_name, "parameters": pool.parameters}


def _is_spelt(value: object, text: str) -> bool:
    try:
        return value == float(text) or value == text
    except ValueError:
        return shown(value).lower() == text.lower()
