"""The verbs that set things up: init and doctor."""

import platform
from importlib import metadata
from pathlib import Path

import click

from hpctori.cli import common
from hpctori.cli.common import PATH
from hpctori.cli.summaries import print_pairs
from hpctori.errors import InputError
from hpctori.text import nearest


def templates() -> dict[str, list[Path]]:
    """The files of each template: in the package once it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    root = package / "templates" if (package / "templates").is_dir() else package.parent
    found: dict[str, list[Path]] = {}
    for path in (*sorted(root.glob("configs/*.*")), *sorted(root.glob("slurm/*.*"))):
        found.setdefault(path.stem.replace("_", "-"), []).append(path)
    return found


@click.command(cls=common.Verb)
@click.argument("name", default="quickstart")
@click.option(
    "-o", "--output", "folder", type=PATH, default=".", metavar="DIR", help="Where to write.  [default: here]"
)
@click.option("--force", is_flag=True, help="Replace files that exist.")
@click.option("--list", "listing", is_flag=True, help="List the names.")
@common.on_one_rank
def init(name: str, folder: Path, force: bool, listing: bool) -> None:
    """Write a config or a SLURM script to start from. NAME is quickstart by default.

    \b
    Examples:
      hpctori init --list
      hpctori init sun-earth-l1
    """
    from hpctori.store.atomic import check_output, replacing

    known = templates()
    if listing:
        print_pairs({key: ", ".join(path.name for path in paths) for key, paths in known.items()})
        return
    key = Path(name.lower()).stem.replace("_", "-")
    if key not in known:
        raise InputError(f"no template is called {name!r}; {nearest(key, known)}")
    for source in known[key]:
        check_output(folder / source.name, force)
    for source in known[key]:
        with replacing(folder / source.name) as temporary:
            temporary.write_bytes(source.read_bytes())
            if source.suffix == ".sh":
                temporary.chmod(0o755)
        click.echo(f"wrote {folder / source.name}")


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


@click.command(cls=common.Verb)
@common.json_option
def doctor(as_json: bool) -> None:
    """Report on MPI, parallel HDF5, PETSc, the SIMD width and the JIT cache. Launch it as you would a run.

    \b
    Example:
      mpiexec -n 2 hpctori doctor
    """
    from hpctori.parallel.launch import mpi_library, world

    everyone = world()
    from hpctori.flow.cache import compiler_facts
    from hpctori.store.hdf5 import is_parallel

    facts = {
        "hpctori": _version("hpctori"),
        "Python": platform.python_version(),
        "MPI library": mpi_library(),
        "world size": everyone.size,
        "nodes": len(set(everyone.collect(platform.node()))),
        "h5py": _version("h5py"),
        "parallel HDF5": "yes" if is_parallel() else "no: one rank writes each file",
        "PETSc (petsc4py)": _version("petsc4py"),
        "heyoka": _version("heyoka"),
        **compiler_facts(),
    }
    everyone.on_leader(lambda: common.print_json(facts) if as_json else print_pairs(facts))
