"""Options, parsing and printing that the commands share."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table
from rich.text import Text

from workbench.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from workbench.core.case import Case

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A folder, workbook, zip or benchmark file, or a sample's name.")
]
AlgorithmOption = Annotated[str, typer.Option("--algorithm", help="An algorithm of the case's model.")]
ParamOption = Annotated[
    list[str] | None, typer.Option("--param", metavar="NAME=VALUE", help="A parameter of the algorithm.")
]
SetOption = Annotated[list[str] | None, typer.Option("--set", metavar="SETTING=VALUE", help="A setting of the case.")]
UseOption = Annotated[
    list[str] | None,
    typer.Option(
        "--use", metavar="NAME=MEANING", help='What a sheet or a heading is, such as "Sites.Rent=fixed_cost".'
    ),
]
FormatOption = Annotated[
    str | None, typer.Option("--format", help="A benchmark file's format, where the file does not show it.")
]
SeedOption = Annotated[int, typer.Option("--seed", help="The same seed gives the same random choices.")]
TimeLimitOption = Annotated[float | None, typer.Option("--time-limit", help="Seconds of search in each run.")]
EvaluationsOption = Annotated[int | None, typer.Option("--evaluations", help="Candidate plans to cost in each run.")]
WorkersOption = Annotated[int, typer.Option("--workers", help="Processor cores for each run.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def pairs(items: list[str] | None, option: str) -> dict[str, str]:
    """Read repeated `NAME=VALUE` options."""
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in (item.rpartition if option == "--use" else item.partition)("="))
        if not (name and equals and value):
            raise InputError(f"{option} takes NAME=VALUE, not '{item}'.")
        if name in found:
            raise InputError(f"{option} gives {name} twice. Keep one.")
        found[name] = value
    return found


def load_case(source: str, settings: list[str] | None, file_format: str | None, use: list[str] | None = None) -> Case:
    from workbench.reading.loading import load

    values = pairs(settings, "--set")
    return load(source, format=values.pop("format", file_format), use=pairs(use, "--use"), **values)


def open_case(source: str, settings: list[str] | None, file_format: str | None, use: list[str] | None = None) -> Case:
    """Load a case, and print its notes on standard error."""
    case = load_case(source, settings, file_format, use)
    for note in case.notes:
        warn(f"Note: {note}")
    return case


def print_warnings(warnings: Iterable[str], aside: bool = False) -> None:
    """Print them beside a result, or on standard error if `aside`."""
    for text in warnings:
        Console(stderr=aside).print(literal(f"Warning: {text}"), style="yellow", soft_wrap=True)


def literal(text: object) -> Text:
    """Users' text with no markup and no control codes."""
    return Text(_CONTROL.sub("\N{REPLACEMENT CHARACTER}", str(text)))


def say(text: object = "", style: str = "") -> None:
    Console().print(literal(text), style=style, soft_wrap=True)


def warn(text: object) -> None:
    Console(stderr=True).print(literal(text), soft_wrap=True)


def print_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False))


def print_table(frame: pd.DataFrame, title: str = "", most_rows: int = 40) -> None:
    from workbench.core.display import cell_text

    table = Table(title=literal(title), title_justify="left", title_style="bold", box=None, pad_edge=False)
    rows = [[literal(cell_text(value)) for value in row] for row in frame.head(most_rows).itertuples(index=False)]
    console = Console()
    least = 0
    for position, name in enumerate(frame):
        # No word is broken: headings wrap at their spaces, and a table that is still too wide runs past the edge.
        heading = literal(str(name).replace("_", " "))
        words = [word for text in (heading, *(row[position] for row in rows)) for word in text.plain.split()]
        width = max(map(cell_len, words), default=1)
        least += width + 2
        table.add_column(heading, justify="right" if frame[name].dtype.kind in "iuf" else "left", min_width=width)
    for row in rows:
        table.add_row(*row)
    console.width = max(console.width, least + 20 * (least > console.width))
    say()
    console.print(table, crop=False)
    if len(frame) > most_rows:
        say(f"and {len(frame) - most_rows:,} more rows; --json gives them all")


def progress_bar() -> Progress:
    """A bar on standard error. It is drawn only in a terminal, and disappears when the work ends."""
    console = Console(stderr=True)
    columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=5)
