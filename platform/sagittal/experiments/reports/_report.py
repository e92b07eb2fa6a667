"""From a sweep's folder to its report's files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sagittal.errors import RunError
from sagittal.files import atomic_path, write_text

from ._advice import advice, separate_comparisons
from ._baselines import choose_baselines
from ._canvas import Picture, paper_look, render
from ._comparison import Comparison, compare
from ._difference_figure import differences_figure
from ._dot_figures import gap_figure, scores_figure
from ._findings import Contrasts
from ._line_figures import efficiency_figure, learning_rate_figure
from ._page import page, tally
from ._runs import RunRecord, read_runs
from ._style import model_colours
from ._tables import as_csv, comparisons_table, multiples_table, recordings_table, runs_table, summary_table
from ._verdicts import headlines
from ._warnings import alarms, notices, stopping_doubts

_FIGURES = {
    "sample_efficiency": efficiency_figure,
    "learning_rate": learning_rate_figure,
    "scores": scores_figure,
    "left_right_gap": gap_figure,
}
_MANIFEST = ".written"
_LISTED = 12


@dataclass(frozen=True)
class Report:
    """A report that has been written to `folder`. `name` is the sweep's."""

    name: str
    folder: Path
    runs: Sequence[RunRecord]
    comparisons: Sequence[Comparison]
    figures: Sequence[Path]
    findings: Sequence[Contrasts] = ()

    def __str__(self) -> str:
        uncounted = [run for run in self.runs if run.status != "finished"]
        uncounted.sort(key=lambda run: run.status not in ("failed", "damaged"))
        lines = [f"  {run.status}: {run.name}  {run.note}".rstrip() for run in uncounted[:_LISTED]]
        if len(uncounted) > _LISTED:
            lines.append(f"  and {len(uncounted) - _LISTED} more, listed in runs.csv")
        for found in self.findings:
            doubts = [f"Warning: {doubt.text}" for doubt in stopping_doubts(found.comparison)]
            said = [*alarms(found.comparison), *notices(found.comparison), *doubts]
            said += [*headlines(found), *advice(found)]
            if said:
                lines += [f"{found.comparison.title}:", *(f"  {line}" for line in said)]
        lines += separate_comparisons(self.findings)
        return "\n".join([tally(self.runs), *lines, f"Report: {self.folder / 'index.html'}"])


def write_report(sweep: Path, folder: Path | None = None, baseline: str | None = None) -> Report:
    """Write tables, figures and a page to `folder`, by default `sweep/report`, replacing earlier ones.

    Models are compared with `baseline`, such as `height` or `emlp,group=C2`, or with their task's plain one.
    """
    folder, name = folder or sweep / "report", sweep.resolve().name
    runs = read_runs(sweep)
    if (folder / "config.yaml").exists():
        raise RunError(f"{folder} is a run folder. Choose another folder for the report, with --out.")
    comparisons = compare(runs)
    colours = model_colours(pool.model for comparison in comparisons for pool in comparison.pools)
    findings = list(map(Contrasts, comparisons, choose_baselines(comparisons, baseline)))
    pictures = {found.comparison.name: _draw(found, colours) for found in findings}

    texts = {"runs.csv": as_csv(runs_table(runs)), "summary.csv": as_csv(summary_table(comparisons))}
    texts["comparisons.csv"] = as_csv(comparisons_table(findings))
    optional = {"recordings": recordings_table(comparisons), "data_multiples": multiples_table(findings)}
    texts |= {f"{stem}.csv": as_csv(table) for stem, table in optional.items() if len(table)}
    texts["index.html"] = page(name, runs, findings, pictures)
    contents = {file: text.encode(errors="replace") for file, text in texts.items()}
    for picture in (picture for drawn in pictures.values() for picture in drawn):
        contents |= {f"{picture.name}.png": picture.png, f"{picture.name}.pdf": picture.pdf}
    _replace_files(folder, contents)
    figures = [folder / file for file in contents if file.endswith(".png")]
    return Report(name, folder, runs, comparisons, figures, findings)


def _draw(findings: Contrasts, colours: Mapping[str, str]) -> list[Picture]:
    comparison = findings.comparison
    with paper_look():
        figures = {kind: draw(comparison, colours) for kind, draw in _FIGURES.items()}
        figures["differences"] = differences_figure(findings, colours)
        return [
            render(figure, f"{comparison.name}-{kind}", f"{comparison.title}: {kind.replace('_', ' ')}")
            for kind, figure in figures.items()
            if figure is not None
        ]


def _replace_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Only files that an earlier report wrote are overwritten or, if out of date, removed."""
    manifest = folder / _MANIFEST
    present = {file.name for file in folder.iterdir()} if folder.exists() else set()
    ours = present & set(manifest.read_text("utf-8", "replace").split()) if _MANIFEST in present else set()
    foreign = sorted((present - ours) & contents.keys())
    if foreign:
        raise RunError(f"{folder / foreign[0]} is not from a report. Move it, or choose a folder with --out.")
    write_text(manifest, "\n".join(sorted(ours | contents.keys())))
    for name, content in contents.items():
        with atomic_path(folder / name) as partial:
            partial.write_bytes(content)
    for name in ours - contents.keys():
        (folder / name).unlink()
    write_text(manifest, "\n".join(sorted(contents)))
