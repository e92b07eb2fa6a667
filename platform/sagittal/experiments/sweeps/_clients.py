"""SLURM's client programs, each aimed at the cluster in question."""

import re
import shlex
import subprocess
from dataclasses import dataclass

from sagittal.errors import RunError

USUAL_ARRAY_SIZE = 1001
_ANSWER_SECONDS = 120


@dataclass(frozen=True)
class QueueLimits:
    """`room` is how many more jobs the controller holds, of all users together, if it says."""

    array_size: int
    room: int | None


@dataclass(frozen=True)
class Clients:
    """`clusters` is the value of sbatch's `--clusters`: a name, several or `all`; None for the default."""

    clusters: str | None = None

    def typed(self, program: str, *options: str) -> str:
        """The command as a user would type it."""
        return shlex.join(self._command(program, *options))

    def ask(self, program: str, *options: str) -> str:
        """What the program prints."""
        try:
            answer = subprocess.run(
                self._command(program, *options),
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
                timeout=_ANSWER_SECONDS,
            )
        except OSError:
            raise RunError(f"{program} is not on the PATH.") from None
        except subprocess.TimeoutExpired:
            raise RunError(f"{program} did not answer within {_ANSWER_SECONDS} s.") from None
        if answer.returncode:
            raise RunError(f"{program} failed: {answer.stderr.strip()}")
        return answer.stdout

    def squeue(self, *options: str) -> list[str]:
        """A line for each job, without the heading that squeue may give each cluster."""
        listing = self.ask("squeue", "--noheader", "--all", "--array", *options)
        lines = (line.strip() for line in listing.splitlines())
        return [line for line in lines if line and not line.startswith("CLUSTER:")]

    def limits(self) -> QueueLimits:
        """Where sbatch may choose among clusters, an array must fit each, and the room is not known."""
        if self.clusters == "all":  # scontrol takes one name
            return QueueLimits(Clients().limits().array_size, None)
        if self.clusters and "," in self.clusters:
            sizes = [Clients(name).limits().array_size for name in self.clusters.split(",")]
            return QueueLimits(min(sizes), None)
        config = self.ask("scontrol", "show", "config")
        sizes = [int(size) for size in re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", config)]
        array_size = max(1, min(sizes, default=USUAL_ARRAY_SIZE))
        most = re.search(r"MaxJobCount\s*=\s*(\d+)", config)
        if most is None:
            return QueueLimits(array_size, None)
        held = len(self.squeue("--states=all", "--format=%i"))  # jobs that have just ended count too
        return QueueLimits(array_size, max(0, int(most[1]) - 1 - held))  # the count itself is never reached

    def _command(self, program: str, *options: str) -> list[str]:
        aim = [f"--clusters={self.clusters}"] if self.clusters else []
        return [program, *aim, *options]
