"""The user's own files that a notebook depends on, for the key of its run in the cache.

They are foreseen from its code, and the kernel's log of what it did run is the check. If either
leaves a doubt, the notebook is executed every time.
"""

import ast
import os
import re
import sys
from collections.abc import Iterable, Iterator
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path

from rolib.resources import resource_path
from rolib.tools.running.fingerprint import is_installed_file
from rolib.tools.running.project import Notebook

# Ways to reach code that neither an import statement nor the kernel's log need show.
_OPAQUE = re.compile(
    r"\b(subprocess|importlib|__import__|ctypes|get_ipython|sys\.path|os\.(system|popen|chdir))\b"
)


def own_files(notebook: Notebook, named: Iterable[Path]) -> list[Path] | None:
    """The files that a notebook imports or names, and those that they do, or None if unsure.

    ``named`` are the files that its parameters name.
    """
    scripts = [path.absolute() for path in named if path.suffix.lower() == ".py"]
    near = [Path.cwd(), notebook.path.resolve().parent, *(path.parent for path in scripts)]
    given = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folders = [*near, *(Path(folder).absolute() for folder in given)]
    found: set[Path] = set()
    texts, new = [notebook.code], set(scripts)
    while texts or new:
        found |= new
        try:
            texts += [path.read_text("utf-8-sig") for path in new if path.suffix.lower() == ".py"]
            nodes = [node for text in texts for node in ast.walk(ast.parse(text))]
            new = {path for node in nodes for path in _files(node, near, folders)} - found
        except (OSError, SyntaxError, ValueError):  # Such as `%run` or `!`, which are not Python.
            return None
        if any(map(_OPAQUE.search, texts)):
            return None
        texts = []
    return sorted(found)


def _files(node: ast.AST, near: list[Path], folders: list[Path]) -> Iterator[Path]:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        name = re.sub(r"(?<=\.py):\w+$", "", node.value)
        yield from (folder / name for folder in near if os.path.isfile(folder / name))
    elif isinstance(node, ast.Import):
        yield from (path for alias in node.names for path in _module(alias.name, folders))
    elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield from _module(node.module, folders)


def _module(name: str, folders: list[Path]) -> Iterator[Path]:
    """Every file of the user's that a module's top package may be made of."""
    name, endings = name.partition(".")[0], tuple(set(all_suffixes()) - {".pyc"})
    if name == "rolib" or name in sys.stdlib_module_names:
        return
    places = [folder / (name + ending) for folder in folders for ending in ("", *endings)]
    if spec := find_spec(name):  # It may be installed for editing.
        places += map(Path, spec.submodule_search_locations or [spec.origin or name])
    for place in places:
        if not is_installed_file(str(place)):
            files = place.rglob("*") if place.is_dir() else [place]
            yield from (path for path in files if path.name.endswith(endings) and path.is_file())


def unforeseen(log: Path, files: list[Path]) -> list[str]:
    """The user's code that a kernel ran or read, going by its log, and that is not in ``files``."""
    known = set(map(os.path.realpath, files))
    covered = os.path.dirname(os.__file__) + os.sep, f"{resource_path('data')}{os.sep}"
    return [
        name
        for name in set(os.fsdecode(log.read_bytes()).split("\0")[:-1])
        # IPython gives each cell the name of a file in a folder of its own.
        if not (is_installed_file(name) or name.startswith(covered) or "ipykernel_" in name)
        and not _is_zipped_python(name)
        and os.path.realpath(name) not in known
    ]


def _is_zipped_python(name: str) -> bool:
    """Whether code is from a standard library in a zip file, whose modules have bare names."""
    top = re.split(r"[./\\]", name)[0]
    return top in sys.stdlib_module_names and not os.path.exists(name)
