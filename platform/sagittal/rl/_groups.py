"""Reading an observation group, or the actions, from a task file."""

from collections.abc import Sequence
from dataclasses import replace

from sagittal.declarations import MAX_CHANNELS, RobotParts
from sagittal.entries import UserValue
from sagittal.errors import unknown

from ._cameras import check_named_sides
from ._partners import with_partners
from ._spaces import Space
from ._terms import Term, read_term


def read_observations(entry: UserValue, history: UserValue, parts: RobotParts) -> Space:
    """`history` is the group's own: `{frames: N, by: term}` or `by: frame`, and perhaps `except: [TERM]`."""
    terms = [read_term(name, item, parts, action=False) for name, item in entry.table().items()]
    frames = 1
    if history:
        history.table(("frames", "by", "except"))
        count = history["frames"].count(MAX_CHANNELS)
        exempt = history["except"].names("term", entry.table()) if history["except"] else ()
        if len(exempt) == len(terms):
            raise history["except"].error("no term is left to have a history.")
        if history["by"].choice("order", ("term", "frame")) == "term":
            terms = _by_term(terms, count, exempt, entry, history)
        else:
            terms, frames = _by_frame(terms, exempt, entry, history), count
    space = Space(entry.key, tuple(terms), frames)
    if space.only_images:
        return space
    check_named_sides({term.name: entry[term.name] for term in terms if term.kind == "image"})
    return _checked(space, entry, parts)


def read_actions(entry: UserValue, parts: RobotParts) -> Space:
    """One term, or a table of named terms."""
    several = isinstance(entry.value, dict) and "type" not in entry.value
    items = entry.table() if several else {entry.key: entry}
    terms = tuple(read_term(name, item, parts, action=True) for name, item in items.items())
    return _checked(Space(entry.key, terms), entry, parts)


def _by_term(
    terms: Sequence[Term], count: int, exempt: Sequence[str], entry: UserValue, history: UserValue
) -> list[Term]:
    own = [term.name for term in terms if entry[term.name]["history"] and term.name not in exempt]
    if own:
        raise history.error(f"{own[0]} has a history of its own. Give one or the other, or use `except`.")
    return [term if term.name in exempt else replace(term, frames=count) for term in terms]


def _by_frame(
    terms: Sequence[Term], exempt: Sequence[str], entry: UserValue, history: UserValue
) -> list[Term]:
    """Last terms that say `history: 1` are exempt too."""
    repeated = [
        k
        for k, term in enumerate(terms)
        if term.name not in exempt and entry[term.name]["history"].value != 1
    ]
    last = max(repeated or [k for k, term in enumerate(terms) if term.name not in exempt])
    early = [term.name for term in terms[:last] if term.name in exempt]
    if early:
        raise history["except"].error(f"{early[0]} follows the frames, so list it after {terms[last].name}.")
    return [replace(term, once=k > last) for k, term in enumerate(terms)]


def _checked(space: Space, entry: UserValue, parts: RobotParts) -> Space:
    if space.dim > MAX_CHANNELS:
        raise entry.error(f"{space.dim} channels, and at most {MAX_CHANNELS} are supported.")
    by_name = {term.name: term for term in space.terms}
    spins = {term.name: term for term in space.terms if term.kind == "pseudovector"}
    for term in space.terms:
        if term.sensor:
            name, key = term.sensor.angular_velocity, entry[term.name]["angular_velocity"]
            if name not in spins:
                raise key.error(unknown("pseudovector of this group", name, spins))
            _check_frames(term, spins[name], key)
        for name, channel in sorted(term.fitted.sources) if term.fitted else ():
            key = entry[term.name]["moves"]
            if name not in by_name:
                raise key.error(unknown("term of this group", name, by_name))
            if channel >= len(by_name[name].components):
                raise key.error(f"{name} has no channel {channel + 1}.")
            _check_frames(term, by_name[name], key)
    return replace(space, terms=with_partners(space.terms, entry, parts))


def _check_frames(term: Term, source: Term, key: UserValue) -> None:
    if (source.frames, source.once) != (term.frames, term.once):
        raise key.error(f"{source.name} and {term.name} need histories of one length.")
