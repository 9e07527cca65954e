"""Two hosts on one machine, whose shared folder caches lookups as NFS does and whose locks are their own.

Each host is a set of namespaces. A veth pair joins them, and neither has any other network. It needs root.
"""

import os
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.support.studies import execute, wait_for

ADDRESSES = {"alpha": "192.0.2.1", "beta": "192.0.2.2"}
# Longer than any test, so that a stale view cannot be waited out.
CACHING = "negative_timeout=600,attr_timeout=600,entry_timeout=600"

# The environment in which `hpctori` and `mpiexec` are those with MPICH's wheel, and ranks talk over the wire.
WHEEL = {
    "PATH": f"{os.environ.get('HPCTORI_WHEEL_BIN')}:{os.environ['PATH']}",
    "FI_PROVIDER": "tcp",
    "UCX_TLS": "tcp,self",
    "UCX_NET_DEVICES": "wire",
}

# MPI finds the network's devices in /sys, so each host needs its own. slurmd looks for the machine's /sys/fs.
BOOT = """
hostname "$1"
mount --bind hosts /etc/hosts
mount -t tmpfs tmpfs /dev/shm
mkdir "sys-$1"
mount -t sysfs sysfs "sys-$1"
mount --rbind /sys/fs "sys-$1/fs"
mount --rbind "sys-$1" /sys
exec bindfs -f --multithreaded -o "$2" disk shared
"""

# Stands in for ssh: drops its options, and runs the command on the host that is named.
REMOTE_SHELL = """#!/bin/bash
while [[ $1 == -* ]]; do shift; done
pid=$(cat "$(dirname "$0")/$1.pid")
shift
exec nsenter --target "$pid" --net --mount --uts --wdns="$PWD" bash -c "$*"
"""


@dataclass(frozen=True)
class Hosts:
    root: Path
    pids: dict

    @property
    def disk(self):
        """The file server's own view of the shared folder."""
        return self.root / "disk"

    @property
    def shared(self):
        return self.root / "shared"

    def on(self, host, folder=None):
        """The start of a command that runs on this host."""
        return ["nsenter", f"--target={self.pids[host]}", "--net", "--mount", "--uts", f"--wdns={folder or self.root}"]

    def mpiexec(self, ranks, folder):
        """Under WHEEL, the start of a job whose ranks are on the two hosts in turn."""
        launcher = ("-launcher", "ssh", "-launcher-exec", self.root / "ssh", "-hosts", ",".join(ADDRESSES))
        return [*self.on("alpha", folder), "mpiexec", *launcher, "-n", ranks]


@contextmanager
def two_hosts(root):
    hosts = Hosts(root, {})
    hosts.disk.mkdir()
    hosts.shared.mkdir()
    (hosts.disk / "mounted").touch()
    (root / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{ip} {name}\n" for name, ip in ADDRESSES.items()))
    (root / "ssh").write_text(REMOTE_SHELL)
    (root / "ssh").chmod(0o755)
    with ExitStack() as stack:
        for name in ADDRESSES:
            command = ["unshare", "--net", "--mount", "--uts", "sh", "-ec", BOOT, "-", name, CACHING]
            process = subprocess.Popen(command, cwd=root, stdin=subprocess.DEVNULL)
            stack.callback(process.wait, 30)
            stack.callback(process.kill)
            hosts.pids[name] = process.pid
            (root / f"{name}.pid").write_text(str(process.pid))
            wait_for(Path(f"/proc/{process.pid}/root{hosts.shared}/mounted").exists, 30)
        peer = ("peer", "name", "wire", "netns", hosts.pids["beta"])
        execute(*hosts.on("alpha"), "ip", "link", "add", "name", "wire", "type", "veth", *peer)
        for name, address in ADDRESSES.items():
            wiring = f"ip link set lo up; ip address add {address}/24 dev wire; ip link set wire up"
            execute(*hosts.on(name), "sh", "-ec", wiring)
        for name in ADDRESSES:  # a link takes up to a second to come up, and MPI passes over one that has not
            show = (*hosts.on(name), "ip", "link", "show", "wire")
            wait_for(lambda show=show: "state UP" in execute(*show).stdout, 30)
        yield hosts
