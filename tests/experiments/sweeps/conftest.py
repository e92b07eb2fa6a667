"""A real SLURM cluster of one node, on loopback and in a temporary folder, and a stand-in for one."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued job waits for its old credential to expire.
AuthInfo=socket={folder}/munge.socket,cred_expire=20
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
MessageTimeout=60
ReturnToService=2
MaxArraySize=2
MaxJobCount=9
JobSubmitPlugins=lua
GresTypes=gpu
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000 Gres=gpu:2
PartitionName=main Nodes=ALL Default=YES State=UP
"""
# A quota needs an accounting database. This filter makes the controller refuse as it does for one.
QUOTA = """\
taken = 0
function slurm_job_submit(job)
    if job.account ~= "lab" then return slurm.SUCCESS end
    local count = tonumber(string.match(job.array_inx or "0-0", "-(%d+)")) + 1
    if taken + count > 3 then return slurm.ESLURM_ACCOUNTING_POLICY end
    taken = taken + count
    return slurm.SUCCESS
end
function slurm_job_modify() return slurm.SUCCESS end
"""


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        self.environment = os.environ | {"SLURM_CONF": str(folder / "slurm.conf")}

    def __call__(self, *command):
        done = subprocess.run(command, env=self.environment, capture_output=True, text=True, check=True)
        return done.stdout.strip()

    def queue(self):
        return self("squeue", "--noheader", "--array", "--format=%i").split()

    def job(self, job_id):
        return dict(item.partition("=")[::2] for item in self("scontrol", "show", "job", job_id).split())

    def wait_until(self, condition, seconds=600):
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                logs = [f"{log.name}:\n{log.read_text()[-2000:]}" for log in self.folder.glob("*.log")]
                raise TimeoutError("\n".join(logs))
            time.sleep(0.5)


@pytest.fixture
def slurm(monkeypatch):
    search = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    programs = {name: shutil.which(name, path=search) for name in ("munged", "slurmctld", "slurmd", "sbatch")}
    if missing := [name for name, found in programs.items() if not found]:
        pytest.skip(f"SLURM is not installed: {', '.join(missing)} not found")
    if os.geteuid() != 0:
        pytest.skip("slurmd must be started by root")
    host = socket.gethostname()
    with suppress(OSError):
        host = host if socket.gethostbyname(host).startswith("127.") else None
    if not host:
        pytest.skip("SLURM listens on the address of this machine's name, which is not a loopback address")

    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))  # a short socket path
        for name in ("state", "spool"):
            (folder / name).mkdir()
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
            ports = [probe.getsockname()[1] for probe in (one, two)]
        (folder / "slurm.conf").write_text(
            SETTINGS.format(host=host.split(".")[0], ports=ports, folder=folder)
        )
        (folder / "gres.conf").write_text("Name=gpu File=/dev/null\nName=gpu File=/dev/zero\n")
        (folder / "job_submit.lua").write_text(QUOTA)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        for name in (
            "sbatch",
            "srun",
            "squeue",
            "scontrol",
            "sacct",
        ):  # without SLURM_CONF, they would search DNS
            (folder / name).write_text(f'#!/bin/sh\n: "${{SLURM_CONF:?}}"\nexec {shutil.which(name)} "$@"\n')
            (folder / name).chmod(0o700)
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
        cluster = Slurm(folder)

        def start(name, *arguments):
            with (folder / f"{name}.log").open("w") as log:
                daemon = subprocess.Popen([programs[name], *arguments], stdout=log, stderr=log)
            stack.callback(stop, daemon)

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        cluster.wait_until((folder / "munge.socket").exists, 60)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        cluster.wait_until(lambda: cluster("sinfo", "--noheader", "--format=%T") == "idle", 120)
        stack.callback(cluster.wait_until, lambda: not cluster.queue(), 120)
        stack.callback(cluster, "scancel", "--partition=main")
        yield cluster


def stop(daemon):
    daemon.terminate()
    try:
        daemon.wait(20)
    except subprocess.TimeoutExpired:
        daemon.kill()
        daemon.wait()


STAND_INS = {
    "sbatch": """
last=$(grep -e --array= "$1" | cut -d- -f4 | cut -d% -f1)
if [ $(($(wc -l < queue) + ${last:-0} + 1)) -gt "$(cat quota)" ]; then cat refusal >&2; exit 1; fi
id=$(($(ls | wc -l) + 100))
cp -p "$1" "$id.sh"
if [ -n "$last" ]; then seq -f "${id}_%g" 0 "$last"; else echo $id; fi >> queue
echo "Submitted batch job $id"
""",
    "squeue": 'case "$*" in *%T*) cat states;; *) cat queue;; esac',
    "sacct": "cat accounts",
    "scontrol": "echo MaxArraySize = 1001",
    "srun": "exit 1",
}


@pytest.fixture
def stand_in(tmp_path_factory, monkeypatch):
    """A folder whose scripts take the place of SLURM's clients, and keep their state in files beside them."""
    folder = tmp_path_factory.mktemp("stand-in")
    for name, body in STAND_INS.items():
        noting = f'echo {name} "$@" $SLURM_CLUSTERS $SBATCH_CLUSTERS >> calls'
        (folder / name).write_text(f'#!/bin/sh\nPATH=/usr/bin:/bin\ncd "{folder}"\n{noting}\n{body}\n')
        (folder / name).chmod(0o700)
    for name, content in {"queue": "", "states": "", "quota": "100000", "calls": ""}.items():
        (folder / name).write_text(content)
    monkeypatch.setenv("PATH", str(folder))
    return folder
