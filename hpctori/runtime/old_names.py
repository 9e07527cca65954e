"""The modules that the pickles of earlier releases name, and where their classes are now."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_MOVED = {
    "analysis.planes": "paths.planes",
    "analysis.sections": "paths.sections",
    "analysis.trajectories": "paths.manifolds",
    "connections": "paths.connections",
    "connections.legs": "paths.connections.legs",
    "connections.newton": "paths.connections.newton",
    "connections.paths": "paths.connections.connection",
    "connections.question": "paths.connections.question",
    "connections.result": "paths.connections.result",
    "connections.search": "paths.connections.search",
    "fourier": "numerics.fourier",
    "outcomes": "errors",
    "parallel": "runtime.parallel",
    "parallel.group": "runtime.parallel.group",
    "rotation": "numerics.rotation",
    "store.result": "analysis.result",
}
_RENAMED = {"Whisker": "Manifold", "Findings": "Harvest"}


class _Finder:
    """Python asks it last, for a module that it cannot find."""

    def find_spec(self: Any, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, inner = name.partition(".")
        return ModuleSpec(name, self, is_package=True) if package == "hpctori" and inner in _MOVED else None

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        home = import_module(f"hpctori.{_MOVED[old.__name__.partition('.')[2]]}")
        names = {name: thing for name, thing in vars(home).items() if not name.startswith("__")}
        vars(old).update(names, **{was: names[now] for was, now in _RENAMED.items() if now in names})


def install() -> None:
    sys.meta_path.append(_Finder())
