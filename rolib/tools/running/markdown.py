"""Markdown that reads the same in JupyterLab and on the site."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any


class Markdown(str):
    """Text that is Markdown already, so that a table or `escape` leaves it as it is."""


def escape(text: object) -> Markdown:
    """Make any text, such as a file's name or a text parameter, appear just as it is."""
    if isinstance(text, Markdown):
        return text
    line = " ".join(str(text).split())
    escaped = re.sub(r"[\\`*_{}\[\]<>#|&~$]|^[-+:%(=]|(?<=\d)[.)](?= |$)", r"\\\g<0>", line)
    # JupyterLab looks for equations after it has removed the backslashes, but not across elements.
    return Markdown(escaped.replace(r"\$", r"<span>\$</span>"))


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 3) -> Markdown:
    """A table. Its header is Markdown, its text is escaped, and numbers stand to the right."""
    cells = [[_cell(value, digits) for value in row] for row in rows]
    if any(len(row) != len(header) for row in cells):
        raise ValueError(f"each row of the table needs {len(header)} values, as its header has")
    rules = [
        "--:" if all(re.match(r"[−\d][\d.e+ %]*$|[–∞]$", row[i]) for row in cells) else ":--"
        for i in range(len(header))
    ]
    return Markdown("\n".join(f"| {' | '.join(row)} |" for row in (header, rules, *cells)))


def _cell(value: object, digits: int) -> str:
    value = value.item() if getattr(value, "ndim", None) == 0 else value  # type: ignore[attr-defined]
    if value is None or value != value:
        return "–"
    if isinstance(value, float):
        whole = abs(value) < 1e9 and (abs(value) >= 10 ** (digits - 1) or value.is_integer())
        value = f"{value:.0f}" if whole else f"{value:#.{digits}g}".rstrip(".")
    text = str(value) if isinstance(value, int) and not isinstance(value, bool) else value
    if isinstance(text, str) and re.fullmatch(r"-[\d.]+(e[-+]\d+)?( %)?", text):
        return "−" + text[1:]
    return " ".join(escape(text).split())


def fence(body: str, opening: str = "", mark: str = "`") -> str:
    """Enclose a body in a longer fence than any it holds, so that nothing in it ends the block."""
    rule = mark * max([3, *(len(run) + 1 for run in re.findall(f"{mark}+", body))])
    return f"{rule}{opening}\n{body}\n{rule}"


def data_link(record: Mapping[str, Any]) -> str:
    """A link, in HTML, that holds the data of a figure's record and saves it as a netCDF file."""
    address = f"data:application/x-netcdf;base64,{record.get('data')}"
    link = f'<p><a download="{record.get("label")}.nc" href="{address}">Data (netCDF)</a></p>'
    return link if record.get("data") else ""
