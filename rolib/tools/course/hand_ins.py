"""What can be read from a student's notebook without running it."""

import ast
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rolib.errors import RolibError
from rolib.tools.course.checks import EXERCISES, LABS

# What a cell tagged `answer` holds before the student has written in it.
_PROMPT = re.compile(r"\*\*Your answer\.\*\*|\*?Double-click here to write it\.\*?")
# Lines that set Colab up. Here they would change the instructor's Python while it marks the class.
_SETUP = re.compile(r"^( *)[%!] *(pip3?|conda|mamba|rolib fetch)\b.*", re.MULTILINE)


@dataclass(frozen=True)
class HandIn:
    """A lab's number, its student, its code cells, the answer to "Think", and its exam's file."""

    lab: int
    student: str
    cells: list[str]
    think: str
    exam_signal: str = ""


def find_files(paths: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The files that are named and the notebooks under any folders, and those folders' other files.

    Hidden files, such as Jupyter's checkpoints, are in neither list.
    """
    found: dict[Path, Path] = {}
    others = []
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_dir() or any(part[0] == "." for part in file.relative_to(path).parts):
                continue
            if file == path or file.suffix.lower() == ".ipynb":
                found.setdefault(file.absolute(), file)
            else:
                others.append(file)
    return list(found.values()), others


def read_hand_in(path: Path) -> HandIn:
    """Read the text of a notebook's cells. Their outputs are never looked at."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        answers = [
            _PROMPT.sub("", "".join(cell["source"])).strip()
            for cell in cells
            if "answer" in cell.get("metadata", {}).get("tags", [])
        ]
    except OSError as error:
        raise RolibError(f"cannot be read: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise RolibError("is not a Jupyter notebook, or is damaged") from None
    # Half of a surrogate pair, as a broken emoji leaves behind, could not be sent to a kernel.
    code = [_SETUP.sub(r"\1pass", source).encode(errors="replace").decode() for source in code]
    text = "\n".join(code)
    opened = re.findall(rf"^lab *= *[\w.]*Lab\( *([1-{len(LABS)}])\b", text, re.MULTILINE)
    # A lab may hold the functions of earlier ones, but never those of a later one.
    written = [item.lab for name, item in EXERCISES.items() if f"def {name}(" in text]
    if not opened and not written:
        raise RolibError("is not one of the labs")
    lab = int(opened[0]) if opened else max(written)
    think = "\n\n".join(filter(None, answers))
    return HandIn(lab, _parameter("student", text), code, think, _parameter("exam_signal", text))


def _parameter(variable: str, code: str) -> str:
    """The last text that is given to a variable, even one that lacks its quotes."""
    found = ""
    for text in re.findall(rf"^{variable} *(?:: *\w+ *)?=(?!=)(.*)", code, re.MULTILINE):
        name = text.partition("#")[0].strip().strip("\"'“”‘’")
        with suppress(ValueError, SyntaxError, TypeError):
            name = value if isinstance(value := ast.literal_eval(text.strip()), str) else name
        found = " ".join(name.split()) or found
    return found
