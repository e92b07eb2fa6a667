"""What a reader of the results must know about the recordings behind them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sagittal.errors import DataError

from . import official
from ._collection import Entry, is_official
from ._split import Split
from .formats import fold

DOWNLOAD = "`python scripts/data.py download`"


def data_source(entries: Sequence[Entry], derived: bool = False) -> str:
    """Such as "official", "simulated and recordings", or "recordings, derived labels"."""
    sources = [s for s in ("official", "simulated", "recordings") if any(e.source == s for e in entries)]
    return " and ".join(sources) + (", derived labels" if derived or any(e.derived for e in entries) else "")


def require_official(folder: Path, files: Mapping[str, Path]) -> None:
    problems = {
        "missing": [name for name in official.BLOB_IDS if name not in files],
        "not the official files, by checksum": [
            name for name, path in files.items() if not is_official(path)
        ],
    }
    if found := [f"{problem}: {', '.join(names)}" for problem, names in problems.items() if names]:
        raise DataError(
            f"{folder}: data.require_official asks for the 15 official recordings and no others; "
            f"{'; '.join(found)}. Get them with {DOWNLOAD}, and leave data.path out."
        )


def notices(entries: Sequence[Entry], split: Split | None, derived: bool = False) -> list[str]:
    def which(names: list[str]) -> str:
        return "all recordings" if len(names) == len(entries) else ", ".join(names)

    lines = []
    if simulated := [entry.name for entry in entries if entry.source == "simulated"]:
        lines.append(
            f"The data is simulated ({which(simulated)}), so scores say little about a real robot. "
            f"Get the real recordings with {DOWNLOAD}."
        )
    stems = {fold(entry.recording.path.stem) for entry in entries if entry.source != "simulated"}
    missing = sorted(set(official.BLOB_IDS) - stems)
    if 0 < len(missing) < len(official.BLOB_IDS):
        lines.append(
            f"Using {len(official.BLOB_IDS) - len(missing)} of the {len(official.BLOB_IDS)} official "
            f"recording names; missing: {', '.join(missing)}."
        )
    if marked := [entry.name for entry in entries if derived or entry.derived]:
        lines.append(
            f"Scores are against derived labels ({which(marked)}): an algorithm's, not measured contacts. "
            "They are not comparable with published scores."
        )
    rates = sorted(entry.rate for entry in entries if entry.rate)
    if rates and rates[-1] > 1.25 * rates[0]:
        lines.append(
            f"Rates differ, from {rates[0]:.0f} to {rates[-1]:.0f} rows a second. Resample to one rate."
        )
    copies: dict[str, list[str]] = {}
    for entry in entries:
        copies.setdefault(entry.digest, []).append(entry.name)
    lines += [f"These hold the same rows: {', '.join(names)}." for names in copies.values() if len(names) > 1]
    if split:
        validated = {segment.entry.name for segment in split.validation}
        if short := [segment.entry.name for segment in split.training if segment.entry.name not in validated]:
            lines.append(f"Too short for a validation window, so all for training: {', '.join(short)}.")
    return lines
