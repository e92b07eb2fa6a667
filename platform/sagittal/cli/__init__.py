"""The commands behind `scripts/`. Each imports its heavy libraries only after parsing arguments."""

import sys
from types import TracebackType

from sagittal.errors import not_installed

_earlier_hook = sys.excepthook


def _name_missing_library(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    """After `pip install --no-deps`, a command can fail in its first import, before it handles any error."""
    importer = traceback
    while importer and importer.tb_next:
        importer = importer.tb_next
    ours = importer is not None and str(importer.tb_frame.f_globals.get("__name__")).startswith("sagittal")
    if isinstance(error, ModuleNotFoundError) and ours and not str(error.name).startswith("sagittal"):
        print(f"error: {not_installed('this command', error.name)}", file=sys.stderr)
    else:
        _earlier_hook(kind, error, traceback)


sys.excepthook = _name_missing_library
