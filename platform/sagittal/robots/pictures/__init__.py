"""Pages that show a robot's symmetric copies."""

from ._page import write_page

__all__ = ["write_page"]
