"""A real SLURM on the two test hosts, with a slurmd on each, and its own munge key and folders."""

import os
import secrets
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from tests.support.hosts import ADDRESSES, Hosts
from tests.support.studies import execute, wait_for

SETTINGS = """\
ClusterName=test
SlurmctldHost=alpha
SlurmdParameters=config_overrides
SlurmUser=root
AuthInfo=socket={root}/munge.socket,cred_expire=10
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=2
MailProg=/bin/true
ReturnToService=2
MpiDefault=none
KillOnBadExit=1
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool-%n
TmpFS={root}/tmp-%n
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd-%n.pid
NodeName=alpha,beta CPUs=4 RealMemory=8000
PartitionName=all Nodes=alpha,beta Default=YES State=UP
"""


@dataclass(frozen=True)
class Slurm:
    hosts: Hosts

    @property
    def env(self):
        return {"SLURM_CONF": str(self.hosts.root / "slurm.conf")}

    def __call__(self, *command, cwd=None, env=None, **options):
        """Run a command on the login node."""
        return execute(*self.hosts.on("alpha", cwd), *command, env=self.env | (env or {}), **options)

    def finish(self, folder):
        """Wait for the queue to empty. Returns what the jobs printed."""
        wait_for(lambda: not self("squeue", "-h").stdout.strip(), 300, pause=0.3)
        return "".join(path.read_text() for path in sorted(folder.glob("slurm-*.out")))


@contextmanager
def slurm_on(hosts):
    root, slurm = hosts.root, Slurm(hosts)
    (key := root / "munge.key").write_bytes(secrets.token_bytes(128))
    key.chmod(0o400)
    (root / "slurm.conf").write_text(SETTINGS.format(root=root))
    if execute("dpkg-query", "-W", "-f", "${Version}", "slurmd").stdout >= "24":
        (root / "cgroup.conf").write_text("CgroupPlugin=disabled\n")  # it would otherwise ask systemd for a cgroup
    with ExitStack() as stack:

        def daemon(host, name, *options):
            command = [*hosts.on(host), shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin"), *options]
            log = stack.enter_context((root / f"{name}-{host}.out").open("w"))
            process = subprocess.Popen(
                command, env=os.environ | slurm.env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)

        files = (f"--{kind}-file={root}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        daemon("alpha", "munged", "--foreground", "--force", f"--socket={root}/munge.socket", *files)
        wait_for((root / "munge.socket").exists, 30)
        daemon("alpha", "slurmctld", "-D", "-c")
        for host in ADDRESSES:
            (root / f"tmp-{host}").mkdir()
            daemon(host, "slurmd", "-D", "-c")
        stack.callback(slurm, "scancel", "--partition=all", status=None)
        try:
            wait_for(lambda: slurm("sinfo", "-h", "-o", "%t", status=None).stdout.strip() == "idle", 60)
        except AssertionError:
            logs = "".join(path.read_text() for path in root.glob("*.out"))
            raise AssertionError(f"SLURM did not start:\n{logs}") from None
        yield slurm
