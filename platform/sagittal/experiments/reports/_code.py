"""Which states of a user's code count as one, and what tells the others apart."""

from collections.abc import Iterable

from sagittal.experiments.code import UserCode
from sagittal.experiments.settings import digest

_SHOWN = 6  # digits of a hash


def code_names(codes: Iterable[UserCode]) -> dict[str, str]:
    """A short name for each hash. States that any run accepted as the same share one."""
    families: list[set[str]] = []
    for code in codes:
        family = {code.hash, *map(digest, code.accepted)}
        related = [other for other in families if other & family]
        families = [other for other in families if other not in related]
        families.append(family.union(*related))
    return {member: min(family)[:_SHOWN] for family in families for member in family}
