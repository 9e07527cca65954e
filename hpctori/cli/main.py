"""The `hpctori` command: its verbs, and how any error ends a job.

Each verb imports what it needs when it runs, so that `--help` and `status` answer at once.
"""

import logging
import os
import sys
import traceback
from typing import NoReturn

import click

from hpctori.cli import computing, housekeeping, plotting, reading
from hpctori.errors import HpctoriError, InputError

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@click.group(
    commands=[
        computing.torus,
        computing.run,
        computing.resume,
        computing.merge,
        reading.orbit,
        reading.status,
        reading.export,
        reading.validate,
        plotting.plot,
        housekeeping.init,
        housekeeping.doctor,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="hpctori", prog_name="hpctori")
@click.option("-v", "--verbose", is_flag=True, help="Log every Newton step.")
def hpctori(verbose: bool) -> None:
    """Invariant tori and their bundles in quasi-periodic Hamiltonian systems.

    Every command also works under mpiexec and srun. The exit status is 0 when done, 1 when a computation
    failed, 2 for bad input, and 75 when stopped early with the work saved.

    \b
    Example:
      hpctori init quickstart
      mpiexec -n 2 hpctori run quickstart.toml -o results
    """
    logging.basicConfig(format="hpctori: %(message)s")
    logging.getLogger("hpctori").setLevel(logging.DEBUG if verbose else logging.WARNING)


def _end(message: str, status: int) -> NoReturn:
    """One rank's exit would hang the others, so unless they all fail together, the job is aborted."""
    from hpctori.parallel.launch import world

    try:
        everyone = world()
    except InputError:
        everyone = None
    if everyone is not None and not everyone.all_fail():
        print(f"rank {everyone.rank}: {message}", file=sys.stderr, flush=True)
        everyone.abort(status)
    elif everyone is None or everyone.rank == 0:
        print(message, file=sys.stderr, flush=True)
    sys.exit(status)


def main() -> NoReturn:
    # Before numpy loads: a rank is one core, unless the user says otherwise.
    if not any(name in os.environ for name in _THREAD_SETTINGS):
        os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    try:
        hpctori.main(prog_name="hpctori", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        _end(error.format_message(), 2)
    except click.ClickException as error:
        context = getattr(error, "ctx", None)
        _end(f"hpctori: {error.format_message()}" + (f"\nSee `{context.command_path} --help`." if context else ""), 2)
    except (click.Abort, KeyboardInterrupt):
        _end("hpctori: interrupted", 130)
    except HpctoriError as error:
        _end(f"hpctori: {error}", error.exit_status)
    except MemoryError:
        _end("hpctori: out of memory. Use a smaller grid, or more ranks for each torus", 1)
    except OSError as error:
        _end(f"hpctori: {error}", 1)
    except SystemExit as error:  # from a user's model, or from click when a pipe closes
        _end("hpctori: ended early" if isinstance(error.code, int) else f"hpctori: {error.code}", 1)
    except Exception:
        _end(f"hpctori: this is a bug; please report it.\n{traceback.format_exc()}", 1)
    sys.exit(0)
