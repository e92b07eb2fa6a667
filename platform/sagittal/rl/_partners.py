"""Terms that an element exchanges with one another, such as one for the left arm and one for the right."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from sagittal.declarations import Images, LinkVectors, RobotParts, link_images
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError
from sagittal.symmetry import JointOffsets, JointValues, Symmetry

from ._terms import Term

_SIDE = re.compile(r"left|right|front|fore|hind|rear|back|[lr]|[lr][fh]|[fhr][lr]")


def without_side(name: str, legs: Sequence[str] = ()) -> tuple[str, ...]:
    """The words of a name, less those for a side or a leg."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W_]", name)
    return tuple(word.lower() for word in words if not _SIDE.fullmatch(word.lower()) and word not in legs)


def with_partners(terms: Sequence[Term], entry: UserValue, parts: RobotParts) -> tuple[Term, ...]:
    """Partners are those that `partner` names; or else terms of one type that complete one another.

    Where several could, their names must be the same but for a side.
    """
    sets = _declared(terms, entry)
    taken = {name for names in sets for name in names}
    complete = {term.name for term in terms if term.kind != "image" and all(_kept_by(term, parts))}
    sets = [names for names in sets if not names <= complete]  # nothing is exchanged among these
    kept = {term.name: _kept_by(term, parts) for term in terms if term.name not in taken}
    incomplete = [term for term in terms if not all(kept.get(term.name, [True]))]
    for shape in dict.fromkeys(map(_shape, incomplete)):
        similar = [term for term in incomplete if _shape(term) == shape]
        stems = {term.name: without_side(term.name, list(parts.symmetry.legs)) for term in similar}
        unpaired = []
        for stem in dict.fromkeys(stems.values()):
            namesakes = [term for term in similar if stems[term.name] == stem]
            if len(namesakes) > 1 and _disjoint(namesakes):
                sets.append({term.name for term in namesakes})
            else:  # a term that some element keeps may be meant to stand alone
                unpaired += [term for term in namesakes if not any(kept[term.name])]
        if not _disjoint(unpaired):
            names = ", ".join(term.name for term in unpaired)
            raise entry.error(f"which of {names} exchange their values? Give each `partner: TERM`.")
        if len(unpaired) > 1:
            sets.append({term.name for term in unpaired})
    partners = {name: tuple(t.name for t in terms if t.name in names) for names in sets for name in names}
    return tuple(replace(term, partners=partners.get(term.name, ())) for term in terms)


def partner_notices(terms: Sequence[Term], entry: UserValue) -> list[str]:
    """Name the partners that nothing but their type has paired."""
    return [
        f"{entry.key}: {' and '.join(names)} are taken to exchange their values. `partner: TERM` confirms it."
        for names in dict.fromkeys(term.partners for term in terms if term.partners)
        if not any(entry[name]["partner"] for name in names)
        and len({without_side(name, [leg for t in terms for leg in t.legs]) for name in names}) > 1
    ]


def joined(terms: Sequence[Term]) -> Term:
    """One term with the channels of all, under the first one's name."""
    first, field = terms[0], terms[0].field
    if len(terms) == 1:
        return first
    if len(set(map(_shape, terms))) > 1 or not _disjoint(terms):
        names = " and ".join(term.name for term in terms)
        raise SymmetryError(f"{names} need one type and history, and different joints, legs or links.")
    members = tuple(member for term in terms for member in _members(term))
    components = tuple(part for term in terms for part in term.components)
    if isinstance(field, Images):
        field = replace(field, cameras=tuple(f"{term.name}." for term in terms))
        components = tuple(f"{term.name}.{part}" for term in terms for part in term.components)
    elif isinstance(field, JointOffsets):
        poses = [term.field.default for term in terms if isinstance(term.field, JointOffsets)]
        field = replace(field, joints=members, default=tuple(np.concatenate(poses)))
    elif isinstance(field, JointValues):
        field = replace(field, joints=members)
    elif isinstance(field, LinkVectors):
        field = replace(field, links=members)
    return replace(
        first,
        field=field,
        legs=members if first.legs else (),
        components=components,
        scale=np.concatenate([term.scale for term in terms]),
        clip=np.concatenate([term.clip for term in terms]),
    )


def _declared(terms: Sequence[Term], entry: UserValue) -> list[set[str]]:
    by_name = {term.name: term for term in terms}
    sets: list[set[str]] = []
    for term in terms:
        key = entry[term.name]["partner"]
        if not key:
            continue
        named = key.names("term", by_name) if isinstance(key.value, list) else [key.choice("term", by_name)]
        names = {term.name, *named}.union(*(other for other in sets if other & {term.name, *named}))
        members = [other for other in terms if other.name in names]
        if not _members(term) or (isinstance(term.field, Images) and len(names) > 2):
            raise key.error("partners are terms of joints, legs or links, or two images.")
        try:
            joined(members)
        except SymmetryError as error:
            raise key.error(str(error)) from None
        sets = [other for other in sets if not other & names] + [names]
    return sets


def _members(term: Term) -> tuple[str, ...]:
    """The joints, legs, links or camera that a term speaks of."""
    if isinstance(term.field, JointValues):
        return term.field.joints or ()
    if isinstance(term.field, LinkVectors):
        return term.field.links
    if isinstance(term.field, Images):
        return (term.name,)
    return term.legs if term.kind.startswith("leg_") else ()


def _shape(term: Term) -> tuple[object, ...]:
    """What partners have in common."""
    own = ("name", "joints", "default", "links")
    settings = tuple(value for key, value in vars(term.field).items() if key not in own)
    return type(term.field), settings, term.frames, term.once


def _disjoint(terms: Sequence[Term]) -> bool:
    return not any(set(_members(a)) & set(_members(b)) for a, b in combinations(terms, 2))


def _kept_by(term: Term, parts: RobotParts) -> list[bool]:
    """For each element but the identity, whether the term has the images of its members."""
    symmetry, members = parts.symmetry, _members(term)
    if not members or isinstance(term.field, Images):
        return [True]
    if isinstance(term.field, LinkVectors):
        spans = (symmetry.subgroup(symmetry.group.span([g])) for g in symmetry.group.elements[1:])
        return [_has_link_images(term.field, span) for span in spans]
    if isinstance(term.field, JointValues):
        names, table = symmetry.joints, symmetry.permutations
    else:
        names, table = tuple(symmetry.legs), symmetry.leg_permutations
    places = [names.index(member) for member in members]
    return [set(row[places].tolist()) == set(places) for row in table[1:]]


def _has_link_images(field: LinkVectors, symmetry: Symmetry) -> bool:
    try:
        link_images(field.robot, symmetry, field.links)
    except SymmetryError:
        return False
    return True
