"""A sweep, from its runs to their processes or jobs."""

import logging
from collections import Counter
from collections.abc import Sequence

import yaml

from sagittal.errors import ConfigError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.tracking import scrub
from sagittal.files import write_text

from ._cluster import Cluster
from ._grid import Run
from ._job import home

_log = logging.getLogger(__name__)

_LISTED = 40


def launcher_name(runs: Sequence[Run]) -> str:
    name = runs[0].settings.launcher.name
    if name is None:
        raise ConfigError("The launcher's file must say what it is. Add `name: slurm` or `name: local`.")
    return name


def preview(runs: Sequence[Run]) -> str:
    """The dry run. It reads no data, writes nothing and calls no SLURM command."""
    lines = [f"  {run.label}" for run in runs if run.label]
    if len(lines) > _LISTED:
        lines[_LISTED // 2 : -_LISTED // 2] = [f"  ... {len(lines) - _LISTED} more ..."]
    lines.append(f"{_count(runs)} in {home(runs[0].settings)}, with launcher={launcher_name(runs)}.")
    if launcher_name(runs) == "slurm":
        from ._slurm import scripts

        cluster = Cluster.of(runs)
        lines.append(scripts(cluster, runs))
        warning = cluster.idle_gpus_warning(runs)
        if warning:
            lines.append(warning)
    return "\n".join(
        [*lines, "Nothing was started. A launch checks data and models, and skips finished runs."]
    )


def launch(runs: Sequence[Run]) -> None:
    """Check all runs, record them in `plan/`, and start those that are neither finished nor under way."""
    cluster = Cluster.of(runs) if launcher_name(runs) == "slurm" else None
    if cluster:
        cluster.check_commands()
        warning = cluster.idle_gpus_warning(runs)
        if warning:
            _log.warning(warning)
    _log.info("Checking %s.", _count(runs))

    from ._planning import check_runs

    runs = check_runs(runs, here=cluster is None)
    scrub(home(runs[0].settings))
    statuses = [RunFolder(run.path).status() for run in runs]
    for run in runs:
        _record_plan(run)
        RunFolder(run.path).accept_code(run.settings)
    counts = Counter("new" if status == "missing" else status for status in statuses)
    described = ", ".join(f"{count} {status}" for status, count in counts.items())
    _log.info("%s in %s: %s.", _count(runs), home(runs[0].settings), described)
    due = [run for run, status in zip(runs, statuses, strict=True) if status not in ("finished", "running")]
    if due and cluster:
        from ._slurm import submit

        submit(cluster, due)
    elif due:
        from ._local import run_locally

        run_locally(due)


def _record_plan(run: Run) -> None:
    if not run.settings.run_dir:
        file = home(run.settings) / "plan" / f"{run.path.name}.yaml"
        write_text(file, yaml.safe_dump(run.settings.shareable(), sort_keys=False, allow_unicode=True))


def _count(runs: Sequence[Run]) -> str:
    return "1 run" if len(runs) == 1 else f"{len(runs):,} runs"
