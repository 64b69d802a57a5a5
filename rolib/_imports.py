"""How rolib's names are found: on first use, and under the paths that earlier releases had."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

# Each package, the package that some of its modules used to be in, and their names.
_MOVES = [
    ("methods", "", "screen spectrogram transform"),
    ("simulation", "", "tracing"),
    ("simulation", "tools.", "exact tracing"),
    ("simulation", "tools.ensemble.", "short_screens"),
    ("tools.paper", "tools.", "experiment replication trials"),
    ("tools.paper", "tools.ensemble.", "study study_store study_verdicts"),
    ("retrieval", "", "background inversion ionosphere preprocessing quality uncertainty"),
    ("retrieval", "", "upper_air"),
    ("tools", "", "batch benchmark cli course diagnostics ensemble fetch files notebook"),
    ("tools", "", "plotting publishing statistics verification"),
    ("tools.running", "tools.publishing.", "cache execution fingerprint markdown parameters"),
    ("tools.running", "tools.publishing.", "project settings"),
]
_MOVED = {
    "rolib.limits": "rolib.errors",
    "rolib.tools.statistics.claims": "rolib.tools.paper.statistical",
    "rolib.tools.verdicts": "rolib.tools.paper",
} | {
    f"rolib.{old}{name}": f"rolib.{new}.{name}"
    for new, old, names in _MOVES
    for name in names.split()
}


def present_path(path: str) -> str:
    """Where the module that was once at a dotted path is now."""
    head = ""
    for part in path.split("."):
        head = f"{head}.{part}".lstrip(".")
        head = _MOVED.get(head, head)
    return head


class OldPaths:
    """An import finder that makes each old path the very same module as the new one."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        """Claim an old path, and leave every other to Python."""
        moved = name.startswith("rolib.") and present_path(name) != name
        return ModuleSpec(name, self) if moved and find_spec(present_path(name)) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a blank module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        """Put the real module in the blank one's place."""
        sys.modules[module.__name__] = import_module(present_path(module.__name__))


def on_first_use(package: str) -> Callable[[str], Any]:
    """A package's ``__getattr__``, which imports its modules and names when they are asked for.

    The names are those that its ``__init__.pyi`` imports, so editors and Python read one list.
    """

    def find(name: str) -> Any:
        if home := public_names(package).get(name):
            return getattr(import_module(home), name)
        if name.isidentifier() and name[0] != "_" and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


@cache
def public_names(package: str) -> dict[str, str]:
    """The module that defines each name in a package's stub."""
    stub = Path(sys.modules[package].__path__[0], "__init__.pyi")
    lines = ast.parse(stub.read_bytes()).body if stub.exists() else []
    return {
        alias.name: str(line.module)
        for line in lines
        if isinstance(line, ast.ImportFrom) and line.module != package
        for alias in line.names
    }
