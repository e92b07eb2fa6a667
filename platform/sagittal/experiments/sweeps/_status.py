"""Where each run of a sweep stands, and why. It changes no run and imports no PyTorch."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from sagittal.errors import RunError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.tracking import exposed_configs

from ._diagnosis import RunState, State, diagnose
from ._scheduler import VANISHED, Job, Scheduler
from ._waiting import announced

_LISTED = 5


@dataclass(frozen=True)
class SweepStatus:
    folder: Path
    runs: list[RunState]
    notes: list[str]

    def text(self, every_run: bool = False) -> str:
        """Counts, then the runs by state and reason. Finished ones are named only with `every_run`."""
        counts = Counter(run.state for run in self.runs)
        described = ", ".join(f"{counts[state]} {state}" for state in get_args(State) if counts[state])
        total = "1 run" if len(self.runs) == 1 else f"{len(self.runs):,} runs"
        lines = [f"{total} in {self.folder}: {described}."]
        groups = defaultdict(list)
        for run in sorted(self.runs, key=lambda run: get_args(State).index(run.state)):
            if every_run or run.state != "finished":
                groups[run.state, run.reason].append(run)
        for (state, reason), runs in groups.items():
            shown = runs if every_run else runs[:_LISTED]
            heading = f"{len(runs)} {state}: {reason}" if reason else f"{len(runs)} {state}"
            lines += ["", heading, *map(self._line, shown)]
            if len(shown) < len(runs):
                lines.append(f"  ... and {len(runs) - len(shown)} more, which --all lists")
        notes = list(self.notes)
        if counts["failed"] or counts["interrupted"] or counts["not started"]:
            notes.append("Repeat the sweep's command to continue what is neither finished nor under way.")
        return "\n\n".join(["\n".join(lines), *notes])

    def _line(self, run: RunState) -> str:
        parts = [run.name]
        if run.job:
            parts.append(f"job {run.job}")
        if run.log and run.state == "failed":
            parts.append(str(run.log.relative_to(self.folder)))
        return "  " + "  ".join(parts)


def sweep_status(folder: Path) -> SweepStatus:
    """The state of each run of a `sweep_dir`, or of a single run's `run_dir`."""
    folder = folder.expanduser().resolve()
    paths = _run_paths(folder)
    scheduler = Scheduler(folder / "slurm")
    unfinished = {path.name for path in paths if RunFolder(path).status() != "finished"}
    ledger = {name: job for name, job in scheduler.read_ledger().items() if name in unfinished}
    jobs, notes = _jobs(scheduler, set(ledger.values()))
    exposed = exposed_configs(folder)
    if exposed:
        notes.append(
            f"warning: launcher.setup, which may hold keys, is in {len(exposed)} of the stored configs. "
            "Run this command with --scrub before you share the folder or sync it to W&B."
        )
    # The folders are read after the queue, so that a job that ends in between has left its result.
    runs = [diagnose(RunFolder(path), jobs.get(ledger.get(path.name, "")), scheduler) for path in paths]
    local = announced(folder)
    for index, run in enumerate(runs):
        if run.name in local and run.state in ("not started", "interrupted"):
            runs[index] = RunState(run.name, "queued", "A local launch has not reached it.")
    return SweepStatus(folder, runs, notes)


def _run_paths(folder: Path) -> list[Path]:
    if RunFolder(folder).status() != "missing" and not (folder / "plan").is_dir():
        return [folder]
    paths = {folder / file.stem for file in folder.glob("plan/[!.]*.yaml")}
    paths |= {file.parent for file in folder.glob("*/config.yaml")}
    if not paths:
        raise RunError(f"{folder} holds no run folder and no plan. Give the sweep_dir of a sweep.")
    return sorted(paths)


def _jobs(scheduler: Scheduler, ids: set[str]) -> tuple[dict[str, Job], list[str]]:
    """Each job by its id, and a note if the queue could not be asked."""
    try:
        recent = scheduler.recent(ids)
    except RunError as error:
        return scheduler.describe(ids, {}), [f"Queued runs show as not started or interrupted, since {error}"]
    jobs = scheduler.describe(ids, recent)
    silent = [job.id for job in jobs.values() if not job.state and scheduler.log(job.id).exists()]
    return jobs | {job_id: Job(job_id, VANISHED) for job_id in silent}, []
