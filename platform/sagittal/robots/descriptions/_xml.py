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
XACRO = "unexpanded xacro ({}). Expand it first: xacro FILE > robot.urdf"


def parse_xml(content: bytes) -> ElementTree.Element:
    """The root element."""
    text = _decode(content).strip()
    if not text:
        raise RobotError("the file is empty.")
    if not text.startswith("<"):
        raise RobotError("not XML. Expected a URDF or MJCF file.")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        if macro := re.search(r"<xacro:[\w-]+", text):
            raise RobotError(XACRO.format(f"{macro[0]}>")) from None
        raise RobotError(f"not well-formed XML: {error}.") from None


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
