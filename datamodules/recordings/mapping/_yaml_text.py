"""Names of columns as a draft writes them."""

import json
import re


def by_number(columns: list[str]) -> list[str]:
    return sorted(columns, key=lambda column: [int(n) for n in re.findall("[0-9]{1,9}", column)])


def as_positions(positions: str) -> str:
    return positions if re.fullmatch(r"[\w/-]+", positions, re.ASCII) else as_name(positions)


def as_columns(columns: list[str]) -> str:
    """A pattern, if the names only count up."""
    for hole, first in (("{i}", 0), ("{n}", 1)):
        for found in re.finditer(str(first), columns[0]):
            before, after = columns[0][: found.start()], columns[0][found.end() :]
            if "{" not in columns[0] and columns == [
                f"{before}{first + k}{after}" for k in range(len(columns))
            ]:
                return as_name(before + hole + after)
    return f"[{', '.join(map(as_name, columns))}]"


def as_name(name: str) -> str:
    """As YAML reads it back, whatever it holds."""
    plain = re.fullmatch(r"[A-Za-z/][\w/.]*", name, re.ASCII) and not re.fullmatch(
        "(?i)yes|no|true|false|on|off|null", name
    )
    return name if plain else json.dumps(name, ensure_ascii=not name.isprintable())
