"""The classical families of periodic orbits. To add one, add a file with a `branches.Recipe`, and nothing else."""

from pkgutil import iter_modules

# Listed without loading them, for the help of the command line.
CLASSICAL = tuple(module.name.replace("_", "-") for module in iter_modules(__path__))
