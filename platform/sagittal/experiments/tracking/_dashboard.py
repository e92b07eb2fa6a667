"""A sweep's saved view in W&B."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import wandb_workspaces.reports.v2 as panels
import wandb_workspaces.workspaces as workspaces

from sagittal.files import write_text


def save_dashboard(
    url_file: Path,
    entity: str,
    project: str,
    *,
    name: str,
    groups: Sequence[str],
    scores: Sequence[str],
    images: Sequence[str],
    tables: Sequence[str],
) -> str:
    """Create the view, or update the one that `url_file` names, and return its address.

    Args:
        groups: The W&B groups that the view shows.
        scores: Keys of the training runs' final metrics.
        images: Keys of the summary run's figures, as `tables` are of its tables.
    """
    title = "".join(letter if letter.isalnum() else " " for letter in name)  # W&B refuses symbols
    view = workspaces.Workspace(entity=entity, project=project, name=f"Sweep {title}")
    if url_file.exists():
        with suppress(Exception):  # it may have been deleted since
            saved = workspaces.Workspace.from_url(url_file.read_text(encoding="utf-8"))
            view = saved if (saved.entity, saved.project) == (entity, project) else view
    over_seeds = {"groupby_aggfunc": "mean", "groupby_rangefunc": "stddev"}
    sections: dict[str, list[object]] = {
        "Figures": [panels.MediaBrowser(title=key, media_keys=[key], num_columns=1) for key in images],
        "Tables": [panels.WeavePanelSummaryTable(table_name=key) for key in tables],
        "Test scores": [panels.BarPlot(title=key, metrics=[key], **over_seeds) for key in scores],
        "Training": [
            panels.LinePlot(title=key, y=[key], log_y=True, **over_seeds)
            for key in ("train/loss", "val/loss")
        ],
    }
    view.sections = [
        workspaces.Section(name=heading, panels=shown, is_open=True) for heading, shown in sections.items()
    ]
    group = workspaces.Metric("Group")
    view.runset_settings = workspaces.RunsetSettings(filters=[group.isin(list(groups))], groupby=[group])
    url = str(view.save().url)
    write_text(url_file, url)
    return url
