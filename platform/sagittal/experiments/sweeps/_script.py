"""The shell lines that a job runs before and after its training."""

import shlex
from pathlib import Path

from ._records import Recorded, job_record

# The last task of an array has the array's own SLURM_JOB_ID, which would requeue all of them.
_OPENING = """\
sagittal_job=${{SLURM_ARRAY_JOB_ID:+${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID}}
sagittal_job=${{sagittal_job:-$SLURM_JOB_ID}}
sagittal_record={folder}/"{record}"
echo {started} > "$sagittal_record"
"""
# With the variable, the job's own srun, squeue and scontrol would look for it on other clusters.
_BEFORE_TRAINING = """\
unset SLURM_CLUSTERS
trap : TERM  # wait for the run to save itself
"""
# Statuses 138, 140 and 143 are SIGUSR1, SIGUSR2 and SIGTERM before Python has begun to listen.
_CLOSING = """\
status=$?
if [[ $status =~ ^(75|138|140|143)$ ]]; then
  echo {stopped} > "$sagittal_record"
  # A run that a signal stopped goes back into the queue, unless its job was cancelled.
  if [[ $(squeue -h -j "$sagittal_job" -o '%T %r') =~ ^RUNNING|TimeLimit ]]; then
    if (( ${{SLURM_RESTART_COUNT:-0}} < {limit} )); then
      scontrol requeue "$sagittal_job"
    else
      echo {max_requeues} > "$sagittal_record"
      echo "Not requeued: launcher.max_requeues is {limit}. Repeat the command to continue."
    fi
  fi
fi
exit $status
"""


def opening_lines(folder: Path, setup: list[str]) -> list[str]:
    """All that precedes srun, around the user's `setup`. `folder` is the sweep's `slurm/`."""
    record = job_record(folder, "$sagittal_job").name
    opening = _OPENING.format(folder=shlex.quote(str(folder)), record=record, started=Recorded.STARTED)
    return [opening.rstrip(), *setup, *_BEFORE_TRAINING.splitlines()]


def closing_lines(max_requeues: int) -> list[str]:
    """Record how the training ended, and requeue the job if a signal stopped it."""
    closing = _CLOSING.format(
        limit=max_requeues, stopped=Recorded.STOPPED, max_requeues=Recorded.MAX_REQUEUES
    )
    return closing.splitlines()
