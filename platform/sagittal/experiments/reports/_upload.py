"""A report as a W&B summary run."""

import os
from typing import Any

import pandas as pd

from sagittal.experiments.settings import digest
from sagittal.experiments.tracking import Relay, is_enabled

from ._advice import advice
from ._comparison import Comparison
from ._findings import Contrasts
from ._pools import grouped
from ._report import Report
from ._style import COMPLEMENT, metric_label
from ._tables import comparisons_table, legs_table, multiples_table, recordings_table, summary_table
from ._verdicts import headlines
from ._warnings import alarms


def upload(report: Report, always: bool = False) -> None:
    """Log curves, tables and figures; online, save the dashboard too. A failure only warns.

    The project, team and mode are those of most runs, so nothing is logged for a sweep with
    `logger=csv`. With `always`, it is logged whatever the runs did, and online if that is possible.
    """
    finished = [run for run in report.runs if run.status == "finished"]
    loggers = grouped((run.logger for run in finished if run.logger.get("name") == "wandb"), str)
    logger = {"name": "wandb", "project": os.environ.get("WANDB_PROJECT", "sagittal"), "entity": None}
    logger |= {
        "mode": "auto",
        **max(loggers, key=len, default=[{}])[0],
        **({"mode": "auto"} if always else {}),
    }
    if not (finished and (loggers or always) and is_enabled(logger)):
        return

    comparisons = report.comparisons
    sources = list(dict.fromkeys(comparison.data_source for comparison in comparisons))
    notices = list(dict.fromkeys(notice for run in finished for notice in run.notices))
    raised = [alarm for comparison in comparisons for alarm in alarms(comparison)]
    said = [line for found in report.findings for line in (*headlines(found), *advice(found))]
    frames = {
        "report/data_multiples": multiples_table(report.findings),
        "report/comparisons": comparisons_table(report.findings),
        "report/summary": summary_table(comparisons),
        "report/per_leg": legs_table(comparisons),
        "report/per_recording": recordings_table(comparisons),
    }
    tables = {key: _table(frame) for key, frame in frames.items() if len(frame)}
    images = {f"report/{path.stem}": path for path in report.figures}
    curves = {key: curve for comparison in comparisons for key, curve in _curves(comparison).items()}
    group = f"report-{digest(str(report.folder.resolve()))}"

    description = {
        "name": f"report-{report.name}",
        "group": group,
        "job_type": "report",
        "resume": "allow",  # each report is a further step of one run, also when synced
        "notes": "\n".join([f"Data: {'; '.join(sources)}.", *raised, *notices, *said]),
        "config": {
            "sweep": report.name,
            "data_source": "; ".join(sources),
            "notices": notices,
            "alarms": raised,
        },
    }
    relay = Relay(report.folder, logger, description)
    counts = {"runs": len(report.runs), "finished_runs": len(finished)}
    multiples = {key: value for found in report.findings for key, value in _multiples(found).items()}
    relay.send(metrics={}, summary=counts | multiples, tables=tables, images=images, curves=curves)
    relay.send(
        dashboard={
            "name": report.name,
            "groups": sorted({group, *(run.wandb_group for run in report.runs if run.wandb_group)}),
            "scores": list(dict.fromkeys(key for comparison in comparisons for key in comparison.scores)),
            "images": list(images),
            "tables": list(tables),
        }
    )
    relay.close(0)


def _multiples(findings: Contrasts) -> dict[str, Any]:
    """Those of whole curves, as text, since a multiple may lie beyond what the curves show."""
    name, labels = findings.comparison.name, findings.comparison.labels
    return {
        f"data_multiple/{name}/{labels[match.curve[0]]} against {labels[match.baseline[0]]}/"
        f"{match.metric.removeprefix('test/')}": str(match.multiple)
        for match in findings.matches
        if match.samples is None
    }


def _table(frame: pd.DataFrame) -> dict[str, Any]:
    """W&B wants one type to a column, so a column of mixed types becomes text."""
    cells = {}
    for name, column in frame.items():
        values = [None if pd.isna(value) else value for value in column]
        kinds = {float if type(value) is int else type(value) for value in values if value is not None}
        cells[name] = [str(value) if len(kinds) > 1 and value is not None else value for value in values]
    return {"columns": list(cells), "data": list(zip(*cells.values(), strict=True))}


def _curves(comparison: Comparison) -> dict[str, dict[str, Any]]:
    """Arguments of `wandb.plot.line_series`."""
    drawn = comparison.drawn_curves
    metrics = [key.removeprefix(COMPLEMENT) for key in comparison.errors]
    return {
        f"curves/{comparison.name[:50]}-{digest(comparison.name)[:4]}-{metric.removeprefix('test/')}": {
            "xs": [[pool.samples for pool in curve] for curve in drawn],
            "ys": [[pool.mean(metric) for pool in curve] for curve in drawn],
            "keys": [comparison.labels[curve[0]] for curve in drawn],
            "title": f"{comparison.title}: {metric_label(metric)} (data: {comparison.data_source})",
            "xname": "training samples",
        }
        for metric in metrics
    }
