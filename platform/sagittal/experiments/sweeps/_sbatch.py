"""One array's script, and its submission through submitit."""

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stderr

import submitit
from submitit.core.utils import FailedJobError, FailedSubmissionError

from sagittal.errors import RunError
from sagittal.files import write_text

from ._cluster import CLUSTER_VARIABLES, Cluster, Resources
from ._private import owner_only

# The first stands for every limit of an account. With it, sbatch may name the limit, as in the second.
_REFUSED_FOR_NOW = re.compile("job submit limit|MaxSubmit|GrpSubmit|temporarily una|job queue full")
_OTHER_LIMIT = re.compile(r"error: (?!\w*Submit)(QOS|Assoc|Max)[A-Z]\w+")


class OverQuota(RunError):
    """SLURM may take fewer jobs, or the same later."""


class _Preview(submitit.SlurmExecutor):
    """Writes an array's script on any machine, with or without SLURM."""

    @classmethod
    def affinity(cls) -> int:
        return 1

    def script(self, count: int) -> str:
        self.parameters["map_count"] = count if count > 1 else None
        return self._make_submission_file_text(self._submitit_command_str, "")


def script(cluster: Cluster, resources: Resources, count: int, after: str | None) -> str:
    """The script of `count` jobs, fit to be shown."""
    executor = _Preview(cluster.folder)
    executor.update_parameters(**cluster.masked().parameters(*resources, count, after))
    return executor.script(count)


def submit_array(
    cluster: Cluster, resources: Resources, programs: Sequence[Callable[[], None]], after: str | None
) -> list[str]:
    """The id of each program's job. SLURM keeps its own copy of the script, so ours is masked afterwards."""
    executor = submitit.SlurmExecutor(cluster.folder)
    executor.update_parameters(**cluster.parameters(*resources, len(programs), after))
    shown = script(cluster, resources, len(programs), after)
    with owner_only(cluster.folder) if cluster.has_secrets else nullcontext():
        try:
            # The variables would outrank the script. submitit prints the refusal that it also raises.
            with hidden_variables(CLUSTER_VARIABLES), redirect_stderr(io.StringIO()):
                jobs = executor.submit_array(programs)
        except (FailedJobError, FailedSubmissionError) as error:
            said = str(error).strip()
            if _REFUSED_FOR_NOW.search(said) and not _OTHER_LIMIT.search(said):
                lines = dict.fromkeys(line.removeprefix("sbatch: error: ") for line in said.splitlines())
                raise OverQuota("; ".join(lines)) from None
            raise RunError(
                f"SLURM refused the jobs: {said}\n"
                "Check the launcher's settings, then repeat the command to submit what is left."
            ) from None
        finally:
            _remove_drafts(cluster)
    if cluster.has_secrets:
        write_text(jobs[0].paths.submission_file, shown)
    return [job.job_id for job in jobs]


@contextmanager
def hidden_variables(names: Iterable[str]) -> Iterator[None]:
    """Programs that this block starts do not inherit these environment variables."""
    hidden = {name: os.environ.pop(name) for name in names if name in os.environ}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _remove_drafts(cluster: Cluster) -> None:
    """submitit leaves a refused array's script and pickles behind, under temporary names."""
    for file in cluster.folder.glob("*.pkl"):
        if re.fullmatch("[0-9a-f]{32}", file.stem):
            file.unlink()
    for file in cluster.folder.glob(".submission_file_*.sh"):
        if not file.is_symlink():
            file.unlink()
