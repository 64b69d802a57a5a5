"""The numbers of a book's figures, tables and equations, read from its sources.

Sphinx would know them only after every notebook has run, and a notebook in JupyterLab needs them
alone. They count within a chapter (6.1), a lab (L2.1) or the other pages together (S1). The first
figure of a notebook such as ``figure3_multipath`` stands for the paper's, and has its number. The
article counts its own from 1.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from rolib.tools.running.project import ARTICLE, GATHERS, as_written, notebook_paths, pages_under

#: The end of a displayed equation, with its label.
EQUATION_LABEL = r"\$\$ *\((?P<label>[\w:-]+)\)(?= *$)"
# A claim names its evidence with `figure=`, perhaps before that is shown.
_SHOWN = re.compile(r"""(?<!\bfigure=)["']((fig|tab)(?:-[a-z0-9]+)+)["']""")


@dataclass(frozen=True)
class Target:
    """A numbered thing: ``fig``, ``tab`` or ``eq``, its number, and the heading it stands under."""

    kind: str
    number: str
    notebook: str
    heading: str
    in_paper: bool = False


def find_targets(project: Path, own: Path | None = None) -> dict[str, Target]:
    """Every label of a book, and then any others in the notebook ``own``, which count from 1."""
    paths = notebook_paths(project)
    chapters = {name: number for name, number in chapter_numbers(project) if name in paths}
    chapters |= {ARTICLE: ""} if ARTICLE in paths else {}
    books = {name: _read(paths[name]) for name in chapters}
    # A notebook that gathers others' results names their labels too.
    owners: dict[str, str] = {}
    for name in sorted(books, key=lambda name: books[name][0]):
        for label in books[name][1]:
            owners.setdefault(label, name)

    targets: dict[str, Target] = {}
    counts: Counter[tuple[str, str]] = Counter()
    given: set[str] = set()

    def add(label: str, kind: str, heading: str, name: str, chapter: str, series: str) -> None:
        papers = re.match(r"figure(\d+)_", name) if kind == "fig" and series != "own" else None
        if papers and papers[1] not in given:
            given.add(papers[1])
            targets[label] = Target(kind, papers[1], name, heading, in_paper=True)
            return
        counts[series, kind] += 1
        targets[label] = Target(kind, f"{chapter}{counts[series, kind]}", name, heading)

    for name, chapter in chapters.items():
        lab = re.match(r"lab(\d+)_", name)
        chapter = chapter or (f"L{lab[1]}." if lab else "" if name == ARTICLE else "S")
        for label, place in books[name][1].items():
            if owners[label] == name:
                add(label, *place, name, chapter, series=chapter)
    for label, place in _read(own)[1].items() if own else ():
        if own and label not in targets:
            add(label, *place, own.stem, chapter="", series="own")
    return targets


def chapter_numbers(project: Path) -> Iterator[tuple[str, str]]:
    """Each page in order, and its chapter's number with a full stop, if it has one."""
    try:
        contents = yaml.safe_load((project / "book" / "_toc.yml").read_bytes())
        yield from ((name, "") for name in pages_under({"root": contents["root"]}))
        count = 0
        for part in contents["parts"]:
            for chapter in part["chapters"]:
                count += bool(part.get("numbered"))
                prefix = f"{count}." if part.get("numbered") else ""
                yield from ((name, prefix) for name in pages_under(chapter))
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return  # `rolib book` says what is wrong. A notebook still runs.


def _read(path: Path) -> tuple[bool, dict[str, tuple[str, str]]]:
    """Whether a notebook gathers, and the kind and the heading of each label in it, in order."""
    try:
        content: Any = json.loads(path.read_bytes())
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in content["cells"]]
    except (OSError, ValueError, KeyError, TypeError):
        return False, {}
    labels: dict[str, tuple[str, str]] = {}
    heading, gathers = "", False
    for kind, text in cells:
        if kind == "markdown":
            text = as_written(text, content.get("metadata", {}))
            for found in re.finditer(rf"^#+ +(?P<title>.+)|{EQUATION_LABEL}", text, re.MULTILINE):
                heading = found["title"] or heading
                if found["label"]:
                    labels.setdefault(found["label"], ("eq", heading))
        elif kind == "code":
            gathers |= bool(GATHERS.search(text))
            for label, prefix in _SHOWN.findall(text):
                labels.setdefault(label, (prefix, heading))
    return gathers, labels
