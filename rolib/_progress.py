"""One progress bar for a terminal, for JupyterLab, and for a kernel that ``rolib run`` watches."""

import io
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

#: Names the file in which a kernel keeps the text of its bars, for the command that started it.
PROGRESS_VARIABLE = "ROLIB_PROGRESS"


def progress_bar(
    items: Iterable[Any] | None,
    what: str,
    total: int | None = None,
    *,
    shown: bool = True,
    **options: Any,
) -> tqdm:
    """A tqdm bar that shows wherever someone may be watching, and leaves no text in a notebook.

    Parameters
    ----------
    items : iterable or None
        What to loop over. With None, use the bar in a ``with`` block and call its ``update``.
    what : str
        The words before the bar.
    total : int, optional
        The number of items, if they have no length.
    shown : bool
        False hides the bar everywhere.
    **options
        Passed to tqdm, such as ``unit=" files"``.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shown and hasattr(shell, "kernel"):
        # A kernel's stderr would stay in the notebook, so tqdm's own writes go nowhere.
        fixed = {"file": io.StringIO(), "leave": False, "disable": False, "mininterval": 0.3}
        return _KernelBar(items, what, total, miniters=1, **options | fixed)
    # None leaves the bar off where the output is not a terminal.
    return tqdm(items, what, total, disable=None if shown else True, **options)


class _Board:
    """The open bars of the running cell, which share one output."""

    def __init__(self) -> None:
        self.cell, self.output = None, None
        self.lines: dict[int, str] = {}

    def post(self, bar: int, line: str) -> None:
        """Show a bar's line, or take it away if it is empty."""
        ipython = sys.modules["IPython"]
        if self.cell != (cell := ipython.get_ipython().execution_count):
            self.cell, self.output, self.lines = cell, None, {}
        if line:
            self.lines[bar] = line
        elif not self.lines.pop(bar, ""):
            return
        text = "\n".join(self.lines.values())
        if file := os.environ.get(PROGRESS_VARIABLE):
            with suppress(OSError):
                Path(file).write_text(text, encoding="utf-8", errors="replace")
        elif self.output is None:
            self.output = ipython.display.display({"text/plain": text}, raw=True, display_id=True)
        else:
            self.output.update({"text/plain": text}, raw=True)
        if not text:
            self.output = None  # The next bar goes below whatever the cell has shown since.


class _KernelBar(tqdm):
    board = _Board()

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        # tqdm clears a bar with an empty message.
        line = self.format_meter(**self.format_dict | {"ncols": None, "ascii": False})
        self.board.post(id(self), line if msg is None else msg)
