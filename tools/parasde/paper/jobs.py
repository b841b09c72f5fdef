"""One batch job that runs the experiments and draws the figures."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from parasde.errors import UserError


@dataclass(frozen=True)
class Scheduler:
    submit: str
    launcher: str
    queue_flag: str
    directives: str  # only checked numbers go here; users' text goes in the command's arguments


PBS_COMMON = "#PBS -N parasde-paper\n#PBS -l walltime={time}\n#PBS -j oe\n#PBS -V\n"
SCHEDULERS = {
    "slurm": Scheduler(
        submit="sbatch",
        launcher="srun --mpi=pmix",
        queue_flag="-p",
        directives="#SBATCH --job-name=parasde-paper\n#SBATCH --time={time}\n"
        "#SBATCH --ntasks={ranks}\n#SBATCH --output=parasde-paper-%j.log\n"
        "#SBATCH --open-mode=append\n#SBATCH --signal=B:USR1@120\n",
    ),
    "pbs": Scheduler(
        submit="qsub",
        launcher="mpirun",
        queue_flag="-q",
        directives=PBS_COMMON + "#PBS -l select={ranks}:ncpus=1:mpiprocs=1:ompthreads=1\n",
    ),
    "torque": Scheduler(
        submit="qsub",
        launcher="mpirun",
        queue_flag="-q",
        directives=PBS_COMMON + "#PBS -l nodes={ranks}:ppn=1\n",
    ),
}


def job_script(scheduler: Scheduler, ranks: int, time: str, arguments: Sequence[str]) -> str:
    """`arguments` are those of `parasde-tools paper`, with absolute paths."""
    command = [sys.executable, "-m", "parasde", "paper", *arguments]
    return (
        "#!/bin/sh\n"
        + scheduler.directives.format(ranks=ranks, time=time)
        + "\n# It inherits the modules that were loaded when it was submitted. Submitted again, it"
        + "\n# goes on where it stopped.\n"
        + "export OMP_NUM_THREADS=1\n"
        + f"exec {shlex.join(command)}\n"
    )


def submit(command: Sequence[str], folder: Path) -> int:
    """From inside the folder, so that the job's log lands there."""
    if not shutil.which(command[0]):
        raise UserError(f"{command[0]} is not on PATH; the job script is in {folder}")
    return 1 if subprocess.run(command, cwd=folder, check=False).returncode else 0
