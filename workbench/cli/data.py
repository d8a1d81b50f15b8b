"""`workbench check`, `template`, `generate`, `roads` and `postcodes`."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from workbench.cli import options
from workbench.cli.options import CaseArgument, FormatOption, JsonOption, SeedOption, SetOption, pairs, print_json, say
from workbench.core.errors import CaseError, Finding, InputError, NoPlanError
from workbench.models import MODELS

if TYPE_CHECKING:
    from workbench.core.case import Case

ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help=f"One of {', '.join(MODELS)}.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", metavar="PATH", help="An .xlsx file, a .zip file or a folder for CSV files.")
]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace the file or folder if it exists.")]
SizeOption = Annotated[
    list[str] | None,
    typer.Option("--size", metavar="NAME=VALUE", help="A size, such as customers=200. A wrong name lists them all."),
]


def check(
    source: CaseArgument,
    settings: SetOption = None,
    use: options.UseOption = None,
    file_format: FormatOption = None,
    as_json: JsonOption = False,
) -> None:
    """List a case's questions and mistakes (exit 2), or why it is impossible (exit 3), without solving it."""
    from workbench.models.sites.freight import invoiced

    try:
        case = options.load_case(source, settings, file_format, use)
    except InputError as error:
        if as_json:
            findings = error.findings if isinstance(error, CaseError) else (Finding(str(error)),)
            print_json(_verdict("invalid", None) | {"findings": [asdict(finding) for finding in findings]})
        raise
    infeasibilities, invoices = list(case.problem.infeasibilities()), invoiced(case)
    if as_json:
        found = {
            "obstacles": infeasibilities,
            "invoiced": [] if invoices is None else json.loads(invoices.to_json(orient="records")),
        }
        print_json(_verdict("impossible" if infeasibilities else "valid", case) | found)
    else:
        say(_summary(case))
        for note in case.notes:
            say(f"Note: {note}")
        if invoices is not None:
            options.print_table(invoices, "Invoiced against modelled cost", most_rows=len(invoices))
    if infeasibilities:
        raise NoPlanError("".join(f"\n- {reason}" for reason in infeasibilities), proved=True)
    if not as_json:
        say("No mistakes were found.")


def template(model: ModelArgument, output: OutputOption = None, force: ForceOption = False) -> None:
    """Write a workbook to fill in, with example rows and each column explained."""
    from workbench.export.cases import write_template
    from workbench.reading.loading import named_model

    spec = named_model(model)
    path = write_template(spec, _unused(output or Path(f"{spec.id}.xlsx"), force))
    say(f"Wrote {path}. Replace its example rows with your own, then run: workbench check {path}")


def generate(
    model: ModelArgument,
    sizes: SizeOption = None,
    seed: SeedOption = 1,
    output: OutputOption = None,
    force: ForceOption = False,
) -> None:
    """Write a random case. The same sizes and seed give the same case."""
    from workbench.core.parameter import resolve
    from workbench.export.cases import save_case
    from workbench.reading import making
    from workbench.reading.loading import named_model

    spec = named_model(model)
    values = resolve(spec.sizes, pairs(sizes, "--size"), f"The generator of {spec.id}")
    case = making.generate(spec.id, seed=seed, **values)
    path = save_case(case, _unused(output or Path(case.name), force))
    say(_summary(case))
    say(f"Wrote {path}")


def roads(
    case: CaseArgument,
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="An .osm.pbf extract, or an OSRM server, which is sent the coordinates."),
    ],
    output: OutputOption = None,
    settings: SetOption = None,
    use: options.UseOption = None,
    force: ForceOption = False,
) -> None:
    """Write the case with distances and times along the roads, so that it solves anywhere."""
    from workbench.export.cases import save_case
    from workbench.reading.roads import measuring

    target = _unused(output or Path(f"{Path(case).resolve().stem}-roads.zip"), force)
    values: dict[str, Any] = pairs(settings, "--set")
    made = measuring.roads(case, source, use=pairs(use, "--use"), **values)
    for line in (_summary(made), *(f"Note: {note}" for note in made.notes), f"Wrote {save_case(made, target)}"):
        say(line)


def postcodes(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="Its name, or a code such as DE or USA.")],
    file: Annotated[
        Path | None, typer.Option("--file", metavar="PATH", help="GeoNames' .zip or .txt file, in place of a download.")
    ] = None,
) -> None:
    """Fetch a country's postcodes from GeoNames, once, so that cases can be placed by them."""
    from workbench.reading.places.gazetteer import CREDIT
    from workbench.reading.places.postcodes import install

    say(f"{install(country, file):,} postcodes are ready. {CREDIT}")


def _summary(case: Case) -> str:
    return f"{case.name}: {case.model}; " + ", ".join(f"{name} {len(frame):,}" for name, frame in case.frames.items())


def _verdict(status: str, case: Case | None) -> dict[str, Any]:
    return {
        "format": 1,
        "status": status,
        "model": case and case.model,
        "tables": {name: len(frame) for name, frame in case.frames.items()} if case else {},
        "settings": dict(case.settings) if case else {},
        "findings": [],
        "obstacles": [],
        "invoiced": [],
        "notes": list(case.notes) if case else [],
        "warnings": list(case.warnings) if case else [],
    }


def _unused(path: Path, force: bool) -> Path:
    """Refuse a file that exists, or a folder that holds CSV files, so that the user's work is not replaced."""
    path = path.expanduser()
    if not force and (any(path.glob("*.[cC][sS][vV]")) if path.is_dir() else path.exists()):
        raise InputError(f"'{path}' exists already. Name another with --output, or replace it with --force.")
    return path


COMMANDS: list[Callable[..., None]] = [check, template, generate, roads, postcodes]
