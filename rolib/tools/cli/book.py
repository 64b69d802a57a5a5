"""``rolib book``: execute every notebook and build the site."""

from pathlib import Path

import click

from rolib.tools.cli._notebooks import notebook_options, prepare
from rolib.tools.cli._output import OutputFolder


@click.command()
@click.option(
    "-o",
    "--output",
    type=OutputFolder(),
    help="A new or empty folder, or an earlier build.  "
    "[default: _build/html, or _build/preview with --only]",
)
@click.option("--full", is_flag=True, help="Run the studies at full size, with 4500 soundings.")
@click.option(
    "--pdf",
    is_flag=True,
    help="Also typeset the article as paper.pdf. Needs the extra `pdf`.",
)
@click.option(
    "--only",
    multiple=True,
    metavar="PAGE",
    help="Preview just this page, such as figure2_signal or manual/install. May be repeated.",
)
@notebook_options
def command(
    output: Path | None,
    full: bool,
    pdf: bool,
    only: tuple[str, ...],
    pairs: tuple[tuple[str, str], ...],
    parameters_file: Path | None,
    jobs: int | None,
    no_cache: bool,
) -> None:
    """Execute every notebook and build the book as a static site.

    Inside a clone, or a copy from `rolib init`, it builds that copy. Anywhere else it builds the
    installed book. A parameter applies to every notebook that has it, or to one if it is written
    NOTEBOOK.NAME. A build that fails leaves the last good one in place.

    \b
    rolib book
    rolib book --pdf
    rolib book -p layer_height 3000 -o lower_layer
    rolib book -f settings.yml --full
    """  # noqa: D301
    layers = prepare(pairs, parameters_file, no_cache)

    from rolib.tools.publishing.book import build_book
    from rolib.tools.running.project import find_project

    output = output or Path("_build", "preview" if only else "html")
    root = click.get_current_context().find_root().command
    build_book(
        find_project(), output, *layers, full=full, pdf=pdf, only=only, workers=jobs, commands=root
    )
    click.echo(f"The book is ready: open {output / 'index.html'}")
    if pdf:
        click.echo(f"The paper is {output / 'paper.pdf'}")
