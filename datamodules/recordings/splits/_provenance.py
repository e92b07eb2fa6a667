"""What a reader of the results must know about the recordings behind them."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sagittal.datamodules.recordings import Entry, official
from sagittal.datamodules.recordings.formats import fold, listed
from sagittal.datamodules.recordings.time import rate_range
from sagittal.errors import DataError

from ._split import Split

DOWNLOAD = "`python scripts/data.py download`"


def data_source(entries: Sequence[Entry], derived: bool = False) -> str:
    """Such as "official", "simulated and recordings", or "recordings, derived labels"."""
    sources = [s for s in ("official", "simulated", "recordings") if any(e.source == s for e in entries)]
    return " and ".join(sources) + (", derived labels" if derived or any(e.derived for e in entries) else "")


def require_official(folder: Path, files: Mapping[str, Path]) -> None:
    problems = {
        "missing": [name for name in official.BLOB_IDS if name not in files],
        "not the official files, by checksum": [
            name for name, path in files.items() if not official.is_official(path)
        ],
    }
    found = [f"{problem}: {', '.join(names)}" for problem, names in problems.items() if names]
    if found:
        raise DataError(
            f"{folder}: data.require_official asks for the 15 official recordings and no others; "
            f"{'; '.join(found)}. Get them with {DOWNLOAD}, and leave data.path out."
        )


def notices(entries: Sequence[Entry], split: Split | None, derived: bool = False) -> list[str]:
    def which(names: list[str]) -> str:
        return "all recordings" if len(names) == len(entries) else listed(names)

    lines = []
    joints = entries[0].recording.layout.symmetry.joints if entries else ()
    simulated = [entry.name for entry in entries if entry.source == "simulated"]
    if simulated:
        real = f" Get the real recordings with {DOWNLOAD}." if "RF_abduction" in joints else ""
        lines.append(
            f"The data is simulated ({which(simulated)}), so scores say little about a real robot.{real}"
        )
    stems = {fold(entry.recording.path.stem) for entry in entries if entry.source != "simulated"}
    missing = sorted(set(official.BLOB_IDS) - stems)
    if 0 < len(missing) < len(official.BLOB_IDS):
        lines.append(
            f"Using {len(official.BLOB_IDS) - len(missing)} of the {len(official.BLOB_IDS)} official "
            f"recording names; missing: {', '.join(missing)}."
        )
    marked = [entry.name for entry in entries if derived or entry.derived]
    if marked:
        lines.append(
            f"Scores are against derived labels ({which(marked)}): an algorithm's, not measured contacts. "
            "They are not comparable with published scores."
        )
    lines += _timing(entries)
    copies: dict[str, list[str]] = {}
    for entry in entries:
        copies.setdefault(entry.digest, []).append(entry.name)
    lines += [f"These hold the same rows: {', '.join(names)}." for names in copies.values() if len(names) > 1]
    if split:
        validated = {segment.entry.name for segment in split.validation}
        trained = dict.fromkeys(segment.entry.name for segment in split.training)
        short = [name for name in trained if name not in validated]
        if short:
            lines.append(f"Too short for a validation window, so all for training: {listed(short)}.")
        if any(segment.entry.name in trained for segment in split.test):
            lines.append(
                "The split is in time: the test rows are the end of the recordings that were trained on. "
                "Scores say less about another day or ground than those on a recording held out whole."
            )
    return lines


def _timing(entries: Sequence[Entry]) -> list[str]:
    """How each was read, and what its clock did."""
    told: dict[str, list[str]] = {}
    rated = any(entry.rate for entry in entries)
    for entry in entries:
        recording, notes = entry.recording, list(entry.recording.notes)
        if entry.gaps:
            row, seconds = max(entry.gaps, key=lambda gap: abs(gap[1]))
            count = (
                f"{len(entry.gaps)} gaps in time, the longest" if len(entry.gaps) > 1 else "One gap in time,"
            )
            notes.append(
                f"{count} of {seconds:.3g} s before row {recording.row_numbers[row]}. No window crosses a "
                "gap."
            )
        if entry.resampled_to:
            notes.append(
                f"Windows are resampled from {entry.rate:.4g} to {entry.resampled_to:.4g} rows a second."
            )
        if rated and not entry.rate:
            notes.append("There is no clock, so the rate is assumed to be that of the other recordings.")
        if (
            entry.source != "official"
            and recording.steady is not None
            and (rates := rate_range(recording.steady))
        ):
            notes.append(
                "The rate changes, from {:.4g} to {:.4g} rows a second. Cut the log where it does.".format(
                    *rates
                )
            )
        for note in notes:
            told.setdefault(note, []).append(entry.name)
    return [f"{listed(names, 5)}: {note}" for note, names in told.items()]
