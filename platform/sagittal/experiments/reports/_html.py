"""Pieces of the page. Text is escaped here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

Row = Mapping[str, object]


@dataclass(frozen=True)
class Judged:
    """A table cell with a verdict under its figures. `kind` is its CSS class."""

    figures: str
    verdict: str
    kind: str


def paragraph(text: str, kind: str) -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def bullets(lines: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def folded(summary: str, html: str, kind: str = "more") -> str:
    return f'<details class="{kind}"><summary>{escape(summary)}</summary>{html}</details>'


def table(rows: Sequence[Row], classes: str = "scroll") -> str:
    columns = list({key: 0 for row in rows for key in row})
    head = "".join(f"<th>{escape(column)}</th>" for column in columns)
    body = "\n".join(f"<tr>{''.join(_cell(row.get(column, '')) for column in columns)}</tr>" for row in rows)
    return f'<div class="{classes}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(value: object) -> str:
    if isinstance(value, Judged):
        return f'<td class="{value.kind}">{escape(value.figures)} <small>{escape(value.verdict)}</small></td>'
    return f"<td>{escape(str(value))}</td>"
