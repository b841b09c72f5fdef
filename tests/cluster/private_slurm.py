"""A one-node SLURM that lives in a folder and listens on loopback alone."""

import os
import shutil
import socket
import subprocess

from jobs import call, environment, wait_until

# cred_expire is also how long a requeued job waits. The long time-outs are for a busy machine.
CONFIGURATION = """\
ClusterName=parasde
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=30
SlurmUser=root
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=pmix
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=1
SlurmdParameters=config_overrides
MessageTimeout=60
BatchStartTimeout=120
UnkillableStepTimeout=300
MinJobAge=3600
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=default_queue Nodes=localhost Default=YES MaxTime=INFINITE State=UP
PartitionName=long Nodes=localhost MaxTime=INFINITE State=UP
"""


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for listener in first, second:
            listener.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


def on_loopback(folder):
    """A prefix for the daemons, which listen on the address that the host's name has."""
    entry = call("getent", "-s", "files", "hosts", socket.gethostname(), cwd=folder, status=None)
    if entry.startswith("127.0.0.1 "):
        return []
    return ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh"]


class Slurm:
    def __init__(self, folder):
        self.folder = folder
        self.daemons = []
        controller_port, node_port = free_ports()
        for name in "state", "spool":
            (folder / name).mkdir()
        text = CONFIGURATION.format(
            folder=folder, controller_port=controller_port, node_port=node_port
        )
        (folder / "slurm.conf").write_text(text)
        # Without SLURM_CONF, every command would search the DNS for a controller.
        self.env = environment(SLURM_CONF=folder / "slurm.conf")

    def __call__(self, *command, **options):
        return call(*command, cwd=self.folder, env=self.env, **options).strip()

    def start(self):
        assert os.geteuid() == 0, "slurmd needs root"
        for name, *options in ["slurmctld"], ["slurmd", "-N", "localhost"]:
            program = shutil.which(name) or f"/usr/sbin/{name}"
            with (self.folder / f"{name}.log").open("w") as log:
                command = [*on_loopback(self.folder), program, "-D", *options]
                self.daemons.append(subprocess.Popen(command, env=self.env, stdout=log, stderr=log))
        wait_until(self.is_ready, "the node")

    def is_ready(self):
        assert all(daemon.poll() is None for daemon in self.daemons), self.logs()
        return self("sinfo", "--noheader", "--format=%T", status=None) == "idle"

    def stop(self):
        try:
            if self.daemons and all(daemon.poll() is None for daemon in self.daemons):
                self("scancel", "--user=root", status=None)
                wait_until(lambda: not self("squeue", "--noheader"), "the jobs to end", 120)
        finally:
            for daemon in self.daemons:
                daemon.terminate()
            for daemon in self.daemons:
                try:
                    daemon.wait(60)
                except subprocess.TimeoutExpired:
                    daemon.kill()

    def logs(self):
        return "\n".join(path.read_text() for path in self.folder.glob("*.log"))

    def field(self, job, name):
        return self("squeue", "--noheader", "--states=all", f"--jobs={job}", f"--Format={name}:99")

    def wait_for_end(self, job):
        """Returns the job's last state."""

        def ended():
            state = self.field(job, "State")
            return state in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL") and state

        return wait_until(ended, f"job {job}")
