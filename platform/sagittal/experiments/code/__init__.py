"""Which code a run was trained with: sagittal's version, and the source of the user's own classes."""

from ._checkout import Checkout, checkout_of
from ._record import UserCode
from ._sources import SourceFile, is_built_in, user_sources

__all__ = ["Checkout", "SourceFile", "UserCode", "checkout_of", "is_built_in", "user_sources"]
