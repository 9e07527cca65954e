"""Says, before pip tries for minutes to build heyoka, whether it has a wheel for this machine. Python 3.6 runs it."""

import platform
import sys

WHEELS = "heyoka, the integrator, has wheels only for Linux with glibc 2.28 or later, on x86-64 or 64-bit ARM."
ELSEWHERE = 'Elsewhere, take it from conda-forge: see "Other systems" in README.md.'


def obstacle(system: str, machine: str, libc: str, version: str) -> str:
    """What this machine is, if it has no wheel."""
    if system != "Linux" or machine not in ("x86_64", "aarch64"):
        return f"{system} on {machine}"
    if libc != "glibc":
        return "Linux without glibc"
    return f"Linux with glibc {version}" if [int(part) for part in version.split(".")[:2]] < [2, 28] else ""


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("hpctori needs Python 3.11 or later: name one, as in `make run PYTHON=python3.12`")
    found = obstacle(platform.system(), platform.machine(), *platform.libc_ver())
    if found:
        sys.exit(f"This is {found}. {WHEELS}\n{ELSEWHERE}")
    print(f"Installing into .venv. {WHEELS}\n{ELSEWHERE}")
