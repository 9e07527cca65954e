"""A real SLURM of one node, on loopback, with its own munge key, ports and folders. It needs root."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.studies import execute, wait_for

os.environ.update(
    OMPI_ALLOW_RUN_AS_ROOT="1",
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
    OMPI_MCA_rmaps_base_oversubscribe="1",
    PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe",
    OMPI_MCA_mpi_yield_when_idle="1",
    MPIR_CVAR_ENABLE_HEAVY_YIELD="1",
)

SETTINGS = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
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
StateSaveLocation={root}/state
SlurmdSpoolDir={root}/spool
SlurmctldPidFile={root}/slurmctld.pid
SlurmdPidFile={root}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=all Nodes={host} Default=YES State=UP
"""


def free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in sockets]


@pytest.fixture(scope="session")
def slurm():
    """The environment in which SLURM's commands reach this cluster."""
    assert os.geteuid() == 0, "the test cluster's daemons must run as root"
    with ExitStack() as stack:
        root = Path(
            stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        )  # short, for the socket
        root.chmod(0o755)
        (key := root / "munge.key").write_bytes(secrets.token_bytes(128))
        key.chmod(0o400)
        (root / "slurm.conf").write_text(
            SETTINGS.format(host=socket.gethostname().split(".")[0], root=root, ports=free_ports(2))
        )
        version = execute("dpkg-query", "-W", "-f", "${Version}", "slurmd").stdout
        if version >= "24":  # which would otherwise ask systemd for a cgroup
            (root / "cgroup.conf").write_text("CgroupPlugin=disabled\n")
        env = {"SLURM_CONF": str(root / "slurm.conf")}

        def daemon(name, *options):
            program = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
            log = stack.enter_context((root / f"{name}.out").open("w"))
            process = subprocess.Popen(
                [program, *options], env=os.environ | env, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
            stack.callback(process.wait, 30)
            stack.callback(process.terminate)

        files = (f"--{kind}-file={root}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        daemon("munged", "--foreground", "--force", f"--socket={root}/munge.socket", *files)
        wait_for((root / "munge.socket").exists, 30)
        daemon("slurmctld", "-D", "-c")
        daemon("slurmd", "-D", "-c")
        stack.callback(execute, "scancel", "--partition=all", env=env, status=None)
        try:
            wait_for(lambda: execute("sinfo", "-h", "-o", "%t", env=env, status=None).stdout.strip() == "idle", 60)
        except AssertionError:
            pytest.fail("SLURM did not start:\n" + "".join(path.read_text() for path in root.glob("*.out")))
        yield env
