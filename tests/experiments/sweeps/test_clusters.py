"""Jobs that are sent to another cluster. The stand-in's queue answers only when that cluster is named."""

import json

import pytest

from sagittal.errors import ConfigError
from sagittal.experiments.sweeps import Run, expand, sweep_status
from sagittal.experiments.sweeps._cluster import Cluster
from sagittal.experiments.sweeps._slurm import submit

SQUEUE = """\
case "$* " in *--clusters=far[,\\ ]*) echo CLUSTER: far;; *) exit 0;; esac
case "$*" in *%T*) sed 's/$/|PENDING|Priority/' queue;; *) cat queue;; esac
"""


@pytest.fixture
def launch(stand_in, tmp_path):
    opening = (stand_in / "squeue").read_text().splitlines()[:-1]
    (stand_in / "squeue").write_text("\n".join([*opening, SQUEUE]))

    def ledger(*overrides):
        runs = expand(["launcher=slurm", "seed=0,1", f"sweep_dir={tmp_path}", *overrides])
        runs = [Run(run.config | {"fingerprint": "0"}) for run in runs]
        (tmp_path / "plan").mkdir(exist_ok=True)
        for run in runs:
            (tmp_path / "plan" / f"{run.path.name}.yaml").touch()
        submit(Cluster.of(runs), runs)
        return json.loads((tmp_path / "slurm" / "jobs.json").read_text())

    return ledger


def calls(stand_in, program):
    return [line for line in (stand_in / "calls").read_text().splitlines() if line.startswith(program)]


@pytest.mark.parametrize(
    ("overrides", "variables"),
    [
        (["+launcher.sbatch.clusters=far"], {}),
        (["+launcher.sbatch.cluster=far", "launcher.setup=['export KEY=1']"], {}),
        ([], {"SBATCH_CLUSTERS": "far"}),
        (["+launcher.sbatch.clusters=far"], {"SLURM_CLUSTERS": "near"}),
    ],
)
def test_every_client_is_told_the_cluster(launch, stand_in, tmp_path, capsys, overrides, variables):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        first = launch(*overrides)
        assert launch(*overrides) == first
    assert launch() == first  # even a command that forgets the cluster finds the jobs
    assert "scancel --clusters=far --name=" in capsys.readouterr().out
    assert [run.state for run in sweep_status(tmp_path).runs] == ["queued", "queued"]

    (stand_in / "queue").write_text("")
    (stand_in / "accounts").write_text("".join(f"{job}|TIMEOUT\n" for job in first.values()))
    assert all("time limit" in run.reason for run in sweep_status(tmp_path).runs)
    for program in ("squeue", "scontrol", "sacct"):
        assert {call.split()[1] for call in calls(stand_in, program)} == {"--clusters=far"}
    (sbatch,) = calls(stand_in, "sbatch")
    assert sbatch.endswith(".sh")  # no variable outranks the script
    assert "#SBATCH --clusters=far\n" in next(stand_in.glob("*.sh")).read_text()


def test_scontrol_is_asked_about_one_cluster_at_a_time(launch, stand_in):
    choice = "+launcher.sbatch.clusters='far,near'"
    assert launch(choice) == launch(choice)
    assert [call.split()[1] for call in calls(stand_in, "scontrol")] == ["--clusters=far", "--clusters=near"]


def test_a_list_of_clusters_is_refused(launch):
    with pytest.raises(ConfigError, match=r"launcher\.sbatch\.clusters: expected a name"):
        launch("+launcher.sbatch.clusters=[far,near]")
