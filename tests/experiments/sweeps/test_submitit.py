"""The parts of submitit that are in use although it promises none. Check them before raising its bound."""

import inspect

import submitit
from submitit.core import submission, utils

from sagittal.experiments.sweeps import Run, expand
from sagittal.experiments.sweeps._cluster import Cluster
from sagittal.experiments.sweeps._sbatch import script, submit_array
from sagittal.experiments.sweeps._scheduler import Scheduler


def test_submitit_still_has_the_private_names():
    for name in ("_make_submission_file_text", "_submitit_command_str"):
        assert hasattr(submitit.SlurmExecutor, name), f"sweeps/_sbatch.py uses SlurmExecutor.{name}"
    for name in ("FailedJobError", "FailedSubmissionError"):
        assert hasattr(utils, name), f"sweeps/_sbatch.py catches submitit.core.utils.{name}"


def test_the_preview_is_the_script_that_submitit_submits(stand_in, tmp_path):
    """It leans on the internal parameter `map_count`; the status command, on the names of the files."""
    (run,) = expand(["launcher=slurm", f"sweep_dir={tmp_path}"])
    cluster = Cluster.of([Run(run.config)])
    resources = cluster.resources(run.settings.trainer)
    first, _ = submit_array(cluster, resources, [print, print], None)
    array = first.partition("_")[0]
    assert (stand_in / f"{array}.sh").read_text() == script(cluster, resources, 2, None)
    assert (cluster.folder / f"{array}_submission.sh").is_file()
    assert submitit.SlurmJob(cluster.folder, first).paths.stdout == Scheduler(cluster.folder).log(first)


def test_each_attempt_opens_its_log_with_the_line_that_divides_them():
    assert 'f"Starting with {env}"' in inspect.getsource(submission.process_job), "see sweeps/_records.py"
    assert "JobEnvironment(" in inspect.getsource(submitit.JobEnvironment.__repr__)
