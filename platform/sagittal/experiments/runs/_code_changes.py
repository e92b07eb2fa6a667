"""A run and its user's code: the folder that they share, and what happens when the code has changed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

from torch import Tensor

import sagittal
from sagittal.errors import RunError
from sagittal.experiments.code import Checkout, SourceFile, UserCode, checkout_of, user_sources
from sagittal.experiments.settings import Settings

from ._checkpoints import read_checkpoint
from ._folder import RunFolder

Weights = Mapping[str, Tensor]


def with_user_code(settings: Settings, fresh_weights: Callable[[], Weights]) -> Settings:
    """Fingerprinted `settings` with the record of their user's code, which also chooses their folder.

    That is the folder which this code has trained in. Failing that, `on_code_change` chooses between
    the newest one and a new one, and without it `RunFolder.check_owner` will refuse.
    """
    sources = user_sources(settings)
    if not sources:
        return settings
    code, planned = UserCode({source.name: source.hash for source in sources}), UserCode.of(settings.config)
    accepts = settings.on_code_change == "accept"
    if not accepts:
        _refuse_stale(sources)
    if planned is None:
        code = replace(code, variant=_variant(settings, code))
    elif accepts or code.is_same_as(planned):
        code = replace(code.accepting(planned), variant=planned.variant)
    else:
        raise RunError(
            f"{', '.join(code.changed_files(planned))} changed after this run was planned. Launch it again, "
            "with on_code_change=accept if the edit does not affect results."
        )

    folder = _folder(settings, code)
    earlier = folder.user_code()
    if earlier is not None and (accepts or code.is_same_as(earlier)):
        if not code.is_same_as(earlier):
            _check_fit(folder, fresh_weights())
        code = code.accepting(earlier)
    return _recording(settings, code)


def code_record(settings: Settings) -> dict[str, object]:
    """`code` in `results.json`."""
    ours, code = checkout_of(Path(sagittal.__file__)), UserCode.of(settings.config)
    record = {"version": sagittal.__version__, "commit": ours.commit, "clean": ours.clean}
    if code is None:
        return {**record, "hash": None}
    files = [source.file for source in user_sources(settings) if source.file]
    checkouts = [checkout_of(file) for file in files]
    theirs = next((checkout for checkout in checkouts if checkout.commit), Checkout())
    clean = theirs.clean and all(checkout.clean for checkout in checkouts)
    return {**record, **code.to_dict(), "user_commit": theirs.commit, "user_clean": clean}


def _refuse_stale(sources: Sequence[SourceFile]) -> None:
    stale = [source.name for source in sources if source.stale]
    if stale:
        raise RunError(
            f"{', '.join(stale)} changed after this process imported it, so the old code would run. "
            "Restart Python or reload the module, or add on_code_change=accept if the edit has no effect."
        )


def _variant(settings: Settings, code: UserCode) -> int:
    if settings.run_dir:
        return 1
    taken = []
    folders = settings.path.parent.glob(f"{settings.path.name}*")
    for number in range(1, max(map(_number_of, folders), default=1) + 1):
        earlier = _folder(settings, replace(code, variant=number)).user_code()
        if earlier is not None:
            if code.is_same_as(earlier):
                return number
            taken.append(number)
    if settings.on_code_change != "new":
        return max(taken, default=1)
    free = (n for n in count(1) if not _folder(settings, replace(code, variant=n)).is_in_use())
    return next(free)


def _number_of(folder: Path) -> int:
    ending = folder.name.rpartition("-code")[2]
    return int(ending) if ending.isdecimal() else 1


def _folder(settings: Settings, code: UserCode) -> RunFolder:
    return RunFolder(_recording(settings, code).path)


def _recording(settings: Settings, code: UserCode) -> Settings:
    return Settings.of(settings.config | {"user_code": code.to_dict()})


def _check_fit(folder: RunFolder, weights: Weights) -> None:
    saved = folder.any_checkpoint()
    if saved is None:
        return
    theirs = {name: tensor.shape for name, tensor in read_checkpoint(saved)["state_dict"].items()}
    ours = {name: tensor.shape for name, tensor in weights.items()}
    if theirs != ours:
        then, now = (sum(shape.numel() for shape in shapes.values()) for shapes in (theirs, ours))
        raise RunError(
            f"The change cannot be accepted: the weights in {folder.path} ({then:,} numbers) do not fit "
            f"the network that the code now builds ({now:,}). Train it anew, with on_code_change=new."
        )
