"""`sagittal-data`: one module for each of its commands."""

from ._main import main

__all__ = ["main"]
