"""The start of every notebook: check the parameters' values, and show their table."""

import ast
import html
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import Any

from IPython import get_ipython

from rolib.errors import RolibError, RolibWarning
from rolib.tools.notebook.text import note, own_path, show
from rolib.tools.plotting import style
from rolib.tools.running import markdown
from rolib.tools.running.markdown import Markdown, escape
from rolib.tools.running.parameters import Parameter, check_values, declared
from rolib.tools.running.project import book_defaults

_show_warning = warnings.showwarning


def parameters() -> None:
    """Check the notebook's parameters, show their table, and apply the book's style.

    Call it in the cell after the one tagged ``parameters``. Values that papermill passed as text,
    such as ``"[10, 20]"`` or ``"false"``, are given their declared types. If the parameters cell is
    run again, its values are checked again and the table follows.
    """
    shell = get_ipython()
    if shell is None:
        raise RolibError("parameters() works only in a notebook")
    style.use()
    warnings.showwarning = _show_rolib_warning
    warnings.simplefilter("default", RolibWarning)
    # Libraries that can draw progress bars as widgets say so as they are imported.
    warnings.filterwarnings("ignore", "IProgress not found")

    _show_table(shell)
    shell.events.register("post_run_cell", _follow)


def _follow(_: Any) -> None:
    shell = get_ipython()
    history = shell.history_manager.input_hist_raw
    if _runs_of_the_cell(history)[-1:] == history[-1:]:
        try:
            _show_table(shell, update=True)
        except RolibError as error:
            note(escape(error), "Error", warning=True)


def _show_table(shell: Any, update: bool = False) -> None:
    history = shell.history_manager.input_hist_raw
    runs = _runs_of_the_cell(history)
    declarations = _declared(runs[-1]) if runs else {}
    # papermill sets its values in a cell of its own, after that one.
    later = takewhile(lambda cell: cell not in runs, reversed(history))
    added = [cell for cell in later if cell.startswith("# Parameters\n")]
    names = [*declarations, *re.findall(r"^(\S+) = ", "\n".join(added), re.MULTILINE)]
    values = check_values(declarations, {name: shell.user_ns.get(name) for name in names})
    shell.user_ns.update(values)
    if not declarations:
        return

    # A reader edits the declaration itself, so the default is the book's, or else the first run's.
    defaults = dict(values)
    for cell in reversed(runs):
        with suppress(RolibError):
            defaults |= {k: v.default for k, v in _declared(cell).items() if v.default is not None}
    defaults |= book_defaults(declarations, own_path())
    items = [replace(item, default=defaults[name]) for name, item in declarations.items()]
    header = ("Parameter", "Meaning", "Unit", "Default", "Range", "Value used")
    body = markdown.table(header, [_row(item, values[item.name]) for item in items])
    changed = ", ".join(
        f"{item.name} = {item.show(values[item.name])} {item.unit}".strip()
        for item in items
        if values[item.name] != item.default
    )
    # The table is folded, so its title says whether this is still the book's own run.
    title = f"Parameters, with {changed}" if changed else "Parameters, all at their defaults"
    summary = html.escape(" ".join(title.split())).replace("$", "<span>$</span>")
    summary = re.sub(r"[`\\]", lambda mark: f"&#{ord(mark[0])};", summary)
    text = f"<details><summary>{summary}</summary>\n\n{body}\n\n</details>"
    place = {"display_id": "rolib-parameters", "update": update}
    show(text, "parameters", place, title=escape(title), body=body)


def _runs_of_the_cell(history: list[str]) -> list[str]:
    """The text of the parameters cell, each time that it was run.

    A kernel cannot see its notebook, but it remembers each cell's text. The parameters cell is the
    last with declarations before `parameters` is first called, and a cell that declares over half
    of the same names is a version of it.
    """
    declaring, first, last = [], set[str](), set[str]()
    for cell in history:
        with suppress(SyntaxError, ValueError):
            body = ast.parse(cell).body if re.search(r"^#.*\n\w+ *:", cell, re.MULTILINE) else []
            if names := {ast.unparse(s.target) for s in body if isinstance(s, ast.AnnAssign)}:
                declaring.append((cell, last := names))
        if re.search(r"^[^#\n]*\bparameters\(\)", cell, re.MULTILINE):
            first = first or last
    return [cell for cell, names in declaring if 2 * len(names & first) > len(first)]


def _declared(cell: str) -> dict[str, Parameter]:
    """A cell's declarations. It has been run, so it may hold any code, and any value."""
    lines = cell.splitlines()
    for statement in reversed(ast.parse(cell).body):
        span = slice(statement.lineno - 1, statement.end_lineno)
        if not isinstance(statement, ast.AnnAssign):
            lines[span] = [""]
            continue
        try:
            ast.literal_eval(statement.value or "")
        except (ValueError, SyntaxError):
            comment = lines[span][-1].encode()[statement.end_col_offset :].decode()
            statement.value = ast.Constant(None)
            lines[span] = [ast.unparse(statement) + comment]
    return declared("\n".join(lines), own.parent if (own := own_path()) else None)


def _row(parameter: Parameter, value: Any) -> list[str]:
    used = escape(parameter.show(value))
    return [
        Markdown(f"`{parameter.name}`"),
        Markdown(parameter.meaning.replace("|", r"\|")),
        parameter.unit,
        parameter.show(parameter.default),
        parameter.allowed,
        used if value == parameter.default else Markdown(f"**{used}**"),
    ]


def _show_rolib_warning(message: Any, category: type[Warning], *args: Any, **kwargs: Any) -> None:
    if issubclass(category, RolibWarning):
        note(escape(message), "Warning", warning=True)
    else:
        _show_warning(message, category, *args, **kwargs)
