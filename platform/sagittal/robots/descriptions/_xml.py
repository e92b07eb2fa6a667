"""XML files in any encoding that they mark or declare."""

import codecs
import re
from xml.etree import ElementTree

from sagittal.errors import RobotError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
_UNREAD = re.compile(r"<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^>\[]*>", re.DOTALL)
_QUOTED = re.compile(r"""=\s*("[^"]*"|'[^']*')""")


def parse_xml(content: bytes) -> ElementTree.Element:
    """The root element."""
    text = _decode(content).strip()
    if not text:
        raise RobotError("the file is empty.")
    if not text.startswith("<"):
        raise RobotError("not XML. Expected a URDF or MJCF file.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError:
        pass
    try:
        return ElementTree.fromstring(_mended(text))
    except ElementTree.ParseError as error:
        raise RobotError(f"not well-formed XML: {error}.") from None


def _mended(text: str) -> str:
    """Without the slips that the parsers of MuJoCo and ROS forgive. Lines keep their numbers.

    Those are `--` in a comment, a late declaration, a bare `&` or `<`, an undeclared prefix, and stray text
    or closing tags after the end.
    """
    text = _UNREAD.sub(lambda found: "\n" * found[0].count("\n"), text)
    text = re.sub(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)", "&amp;", text)
    text = _QUOTED.sub(lambda found: found[0] if "\n" in found[0] else found[0].replace("<", "&lt;"), text)
    top = re.search(r"<([\w:.-]+)[^>]*", text)
    if not top:
        return text
    depth = 0
    for tag in re.finditer(rf"<(/?){re.escape(top[1])}(?=[\s>])[^>]*(?<!/)>", text):
        depth += -1 if tag[1] else 1
        if depth == 0:
            stray = re.search(r"<[\w:.-]+", text[tag.end() :])
            if stray:
                raise RobotError(f"not well-formed XML: {stray[0]}> stands after the closing </{top[1]}>.")
            text = text[: tag.end()]
            break
    prefixes = set(re.findall(r"[<\s]([A-Za-z_][\w.-]*):[A-Za-z_]", text)) - {"xml", "xmlns"}
    added = "".join(f' xmlns:{name}="{name}"' for name in sorted(prefixes) if f"xmlns:{name}" not in top[0])
    return text[: top.end(1)] + added + text[top.end(1) :]


def _decode(content: bytes) -> str:
    declared = _DECLARED.match(content)
    encoding = declared[1].decode() if declared else "utf-8"
    if encoding.lower().startswith(("utf-16", "utf-32")):  # read as ASCII just now, so saved again since
        encoding = "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    try:
        return content.decode(encoding)
    except LookupError:
        raise RobotError(f"declares the unknown encoding {encoding!r}. Save it as UTF-8.") from None
    except UnicodeError:
        raise RobotError(
            f"not XML text in {encoding}. Save it as UTF-8, or declare its encoding in <?xml ... ?>."
        ) from None
