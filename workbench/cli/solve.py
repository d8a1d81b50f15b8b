"""`workbench solve`."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING, Annotated

import typer

from workbench.cli import options
from workbench.cli.options import say, warn
from workbench.core.errors import CaseError, InputError

if TYPE_CHECKING:
    from workbench.core.case import Case
    from workbench.core.result import Result
    from workbench.core.run.stepping import Run
    from workbench.studies.study import Study

OUTPUT_HELP = "Save the result as .xlsx, .html (a report), .zip (of CSV files), .csv, .geojson or .json."
NEXT_HELP = "Save the case that the plan leads to, such as network design after greenfield, as .xlsx, .zip or a folder."
NEEDS_HELP = "What that case needs, as NAME=VALUE, such as deliveries=52. model=inventory-location chooses its model."


def solve(
    case: options.CaseArgument,
    algorithm: options.AlgorithmOption = "hybrid",
    param: options.ParamOption = None,
    settings: options.SetOption = None,
    seed: options.SeedOption = 1,
    time_limit: options.TimeLimitOption = None,
    evaluations: options.EvaluationsOption = None,
    workers: options.WorkersOption = 1,
    use: options.UseOption = None,
    file_format: options.FormatOption = None,
    output: Annotated[Path | None, typer.Option("--output", metavar="FILE", help=OUTPUT_HELP)] = None,
    next_case: Annotated[Path | None, typer.Option("--next-case", metavar="FILE", help=NEXT_HELP)] = None,
    needs: Annotated[list[str] | None, typer.Option("--next", metavar="NAME=VALUE", help=NEEDS_HELP)] = None,
    title: Annotated[str, typer.Option("--title", help="The title of the report that --output saves.")] = "",
    as_json: options.JsonOption = False,
) -> None:
    """Solve a case, and keep the run in the history. Ctrl-C stops the search and keeps its best plan."""
    from workbench.core.parameter import resolve
    from workbench.core.run.solving import run

    loaded = options.open_case(case, settings, file_format, use)
    wanted = options.pairs(needs, "--next")
    if output or next_case or wanted or title:
        _check_outputs(loaded, output, title, next_case, wanted)
    values: dict = resolve(loaded.spec.algorithm(algorithm).parameters, options.pairs(param, "--param"), algorithm)
    steps = run(loaded, algorithm, seed=seed, time_limit=time_limit, evaluations=evaluations, workers=workers, **values)
    result = _follow(steps)
    entry = _keep(result)
    try:
        if output:
            write(result, output, entry, title)
        if next_case:
            _write_next_case(result, next_case, wanted)
    finally:
        show(result, as_json)


def _check_outputs(case: Case, output: Path | None, title: str, next_case: Path | None, wanted: dict[str, str]) -> None:
    from workbench.export.saving import check_result_path, spare_cases

    if title and not (output and output.suffix.lower() == ".html"):
        raise InputError("--title is that of a report. Add --output report.html.")
    if wanted and not next_case:
        raise InputError("--next describes the case that --next-case saves. Add --next-case FILE.")
    if output:
        check_result_path(output.expanduser(), case)
    if next_case:
        from workbench.reading.making import sequel_of

        needs = dict(wanted)
        try:
            sequel_of(case, needs.pop("model", None)).answers(needs)
        except CaseError as error:
            asked = "".join(f"\n  --next {item.column}=...  {item.remedy}" for item in error.findings)
            raise InputError(f"The next case needs more than this one says. Add:{asked}") from None
        spare_cases(next_case.expanduser(), [case])


def _write_next_case(result: Result, path: Path, wanted: dict[str, str]) -> None:
    from workbench.export.cases import save_case
    from workbench.reading.making import next_case

    warn(f"Saved {save_case(next_case(result, **wanted), path)}")


def _keep(result: Result) -> int | None:
    from workbench.studies.store.entries import save_result

    try:
        return save_result(result)
    except InputError as error:
        warn(f"Warning: the run is not in the history. {error}")
        return None


def write(item: Result | Study, output: Path, entry: int | None, title: str = "") -> None:
    """Save it, or say where to find it. If the store lacks it too, it goes to a temporary folder."""
    from workbench.export.saving import save

    try:
        warn(f"Saved {save(item, output, title=title)}")
    except (InputError, OSError) as error:
        remedy = f"It is kept; save it with: workbench history show {entry} --output FILE"
        if entry is None:
            remedy = "It is only printed."
            with suppress(InputError, OSError):
                remedy = f"It is kept in {save(item, Path(mkdtemp(prefix='workbench-')) / 'result.json')}"
        raise InputError(f"{error} {remedy}") from None


def _follow(steps: Run) -> Result:
    from workbench.core.display import cell_text

    with options.progress_bar() as bar, _interrupts() as interrupted, closing(steps):
        task = bar.add_task("Starting; the first run compiles kernels", total=1)
        for progress in steps:
            best = "no plan yet" if progress.best is None else f"best {cell_text(progress.best)}"
            bar.update(task, completed=progress.fraction, description=f"{best}, {progress.evaluations:,} evaluations")
            if interrupted.is_set():
                break
    return progress.result()


@contextmanager
def _interrupts() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into an event. A second one ends the command at once."""
    event = threading.Event()

    def note(*_: object) -> None:
        event.set()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, note)
    try:
        yield event
    finally:
        signal.signal(signal.SIGINT, usual)


def show(result: Result, as_json: bool) -> None:
    import pandas as pd

    from workbench.core.display import cell_text
    from workbench.core.protocols import HasCompromise
    from workbench.core.result import labelled, labelled_tables, objective_name, saving_sentence
    from workbench.studies.words import asked, optimality

    if as_json:
        options.print_warnings(result.warnings, aside=True)
        options.print_json(result.to_dict())
        return
    status = optimality(result.case) if result.status == "optimal" else "feasible"
    breakdown, figures = labelled(result)
    for sentence in asked(result.case):
        say(sentence)
    say(f"{objective_name(result.case)}: {cell_text(result.objective)} ({status})", "bold")
    if saving := saving_sentence(result):
        say(saving)
    if result.status != "optimal" and result.bound is not None:
        say(f"Bound: {cell_text(result.bound)}, so the plan is within {result.gap:.2%} of the optimum")
    effort = f"{result.evaluations:,} evaluations in {result.seconds:.2f} s{', stopped early' * result.stopped}"
    say(f"{result.algorithm} on {result.case.name} ({result.model}), seed {result.seed}: {effort}")
    options.print_warnings(result.warnings)
    for note in result.notes:
        say(note)
    if result.front:
        own = "the compromise among them" if isinstance(result.case.problem, HasCompromise) else "the first"
        say(f"The front has {len(result.front):,} plans; this is {own}.")
        if result.case.settings.get("versus"):
            from workbench.plots.fronts import trade_sentence

            say(trade_sentence(result))
    for title, values in (("Breakdown", breakdown), ("Figures", figures)):
        if values:
            rows = [(name.replace("_", " "), value) for name, value in values.items()]
            options.print_table(pd.DataFrame(rows, columns=["name", "value"]), title)
    for name, table in labelled_tables(result).items():
        if not table.empty:
            options.print_table(table, name.capitalize())
