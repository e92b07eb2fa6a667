"""The usual name of an abstract group."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._group import Group


def structure_name(group: "Group") -> str:
    """Cyclic and dihedral groups and their direct products by name; any other as `G` and its order."""
    cycles = [group.span([g]) for g in group.elements]
    longest = max(cycles, key=len)
    if len(longest) == group.order:
        return f"C{group.order}"
    if 2 * len(longest) == group.order and all(
        len(cycles[g]) == 2 for g in group.elements if g not in longest
    ):
        return "K4" if group.order == 4 else f"D{len(longest)}"
    proper = group.subgroups()[1:-1]
    for first in proper:
        for second in proper:
            if (
                len(first) * len(second) == group.order
                and set(first) & set(second) == {0}
                and all(group.table[g][h] == group.table[h][g] for g in first for h in second)
            ):
                return f"{group.subgroup(first).name}x{group.subgroup(second).name}".replace("K4", "C2xC2")
    return f"G{group.order}"
