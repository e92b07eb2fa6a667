"""What a run remembers of its user's code."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self, cast

from sagittal.errors import RunError
from sagittal.experiments.settings import digest


@dataclass(frozen=True)
class UserCode:
    """`user_code` in a run's `config.yaml`.

    Attributes:
        files: A hash of each source file, by its path from the import root.
        accepted: The `files` of earlier states of the code, which the user declared to be the same.
        variant: Counts the runs of the same settings and other code. From 2 on, it ends the folder's name.
    """

    files: Mapping[str, str]
    accepted: tuple[Mapping[str, str], ...] = field(default=(), compare=False)
    variant: int = field(default=1, compare=False)

    @classmethod
    def of(cls, config: Mapping[str, object]) -> Self | None:
        """None for a run of built-in classes, and for one from before such records."""
        entry = cast(Mapping[str, object] | None, config.get("user_code"))
        if entry is None:
            return None
        try:
            accepted = cast(list[Mapping[str, Mapping[str, str]]], entry["accepted"])
            earlier = tuple(dict(state["files"]) for state in accepted)
            return cls(dict(cast(Mapping[str, str], entry["files"])), earlier, int(str(entry["variant"])))
        except (KeyError, TypeError, ValueError):
            raise RunError(
                "user_code is sagittal's record of a run's code, and this one is damaged."
            ) from None

    @property
    def hash(self) -> str:
        return digest(self.files)

    def to_dict(self) -> dict[str, object]:
        accepted = [{"hash": digest(files), "files": dict(files)} for files in self.accepted]
        return {"hash": self.hash, "files": dict(self.files), "accepted": accepted, "variant": self.variant}

    def is_same_as(self, other: "UserCode") -> bool:
        """Whether the two are equal, or were accepted as equal."""
        return self == other or self.files in other.accepted or other.files in self.accepted

    def accepting(self, earlier: "UserCode") -> Self:
        """This code, declared to be the same as `earlier` and as all which that had accepted."""
        states = {digest(files): files for files in (*earlier.accepted, earlier.files, *self.accepted)}
        states.pop(self.hash, None)
        return replace(self, accepted=tuple(states.values()))

    def changed_files(self, other: "UserCode") -> list[str]:
        """Those that differ, or that only one of the two has."""
        names = sorted(self.files.keys() | other.files.keys())
        return [name for name in names if self.files.get(name) != other.files.get(name)]
