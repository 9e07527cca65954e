import sys

import pytest

from hpctori.runtime.mounts import on_network
from tests.support.studies import PROJECT, execute


@pytest.mark.parametrize("kind", ["nfs4", "lustre", "gpfs", "dvs", "fuse", "fuse.glusterfs", "virtiofs", "unheard-of"])
def test_network_file_systems_are_recognized(tmp_path, kind):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        f"/dev/sda / ext4 rw 0 0\nauto {tmp_path}/my\\040home autofs rw 0 0\n"
        f"server:/ {tmp_path}/my\\040home {kind} rw 0 0\n"
        f"/dev/sdb {tmp_path}/my\\040home/local xfs rw 0 0\n"
    )
    assert on_network(tmp_path / "my home/me/.cache", mounts)
    assert not on_network(tmp_path / "my homeless", mounts)
    assert not on_network(tmp_path / "my home/local/cache", mounts)


def test_the_api_keeps_compiled_code_off_a_network_mount(tmp_path):
    script = (
        "import hpctori, hpctori.runtime.mounts\n"
        "hpctori.runtime.mounts.file_system = lambda path, _: 'dvs' if path.name == 'home' else 'ext4'\n"
        f"hpctori.trajectory(hpctori.load({str(PROJECT / 'tests/data/format-2.h5')!r}).torus(), [0.0, 1.0])"
    )
    execute(sys.executable, "-c", script, env={"HEYOKA_CACHE_DIR": str(tmp_path / "home"), "TMPDIR": str(tmp_path)})
    assert [path.name.rstrip("0123456789") for path in tmp_path.iterdir() if any(path.iterdir())] == ["hpctori-jit-"]
