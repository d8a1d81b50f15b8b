"""The commands that run studies and benchmarks.

A study's command is only a signature: its options have the names of the study function's arguments.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial, update_wrapper
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any

import typer

from workbench.cli import options
from workbench.cli.options import AlgorithmOption, CaseArgument, pairs, print_json, print_table, say, warn
from workbench.cli.solve import write
from workbench.core.algorithm import Budget
from workbench.core.errors import InputError
from workbench.core.limits import check_runs

if TYPE_CHECKING:
    from workbench.studies.study import Study

INTERRUPTED = 130
MOST_ROWS = 40  # of a table that is not a ranking
OUTPUT_HELP = "Save as .xlsx, .html, .json, .tex, CSV files (a folder or .zip), or the runs as .csv or .ioh.zip."
FILES = "A Python file that holds an algorithm, or a folder of such files, may stand among them."
ENTRANTS = "Algorithms, with commas between them. Give one its own parameters as in hs:hmcr=0.8:par=0.1."
MEASURE = "What runs are judged by: objective, or for fronts hypervolume (their default) or igd."
SPAN = "A parameter and its range, or its names as in selection=rank,roulette. By default, all parameters."
SCENARIO = "Such as 'Boom: customers.demand*1.2; close D1; vehicle_cost=9'."
# The options that give values by name: the study's argument, the option as it is typed, and what parts the values.
LISTS = {
    "levels": ("factors", "--factor", ","),
    "ranges": ("factors", "--factor", ":"),
    "spans": ("factors", "--factor", "[:,]"),
    "vary": ("vary", "--vary", ","),
    "scale": ("scale", "--scale", ","),
    "uncertain": ("uncertain", "--uncertain", ":"),
}

Texts = list[str] | None
Workers = Annotated[int | None, typer.Option("--workers", help="Runs at a time. The default is one for each core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Cases = Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases of the same model.")]
Replicates = Annotated[int, typer.Option("--replicates", help="Runs of each setting, one per seed.")]
TunerReplicates = Annotated[int | None, typer.Option("--replicates", help="Runs of each trial: 3, or the preset's.")]
Confirmations = Annotated[int, typer.Option(help="Runs on fresh seeds, of the best values and of the defaults.")]
Levels = Annotated[Texts, typer.Option("--factor", metavar="NAME=V1,V2,...", help="A parameter and its levels.")]


def study_command(own: Callable[..., None]) -> Callable[..., None]:
    """Add the options that all studies take, and run the study of the same name."""

    def command(
        *,
        param: options.ParamOption = None,
        settings: options.SetOption = None,
        use: options.UseOption = None,
        file_format: options.FormatOption = None,
        seed: options.SeedOption = 1,
        time_limit: options.TimeLimitOption = None,
        evaluations: options.EvaluationsOption = None,
        measure: Annotated[str | None, typer.Option(help=MEASURE)] = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        fresh: Annotated[bool, typer.Option("--fresh", help="Make every run anew, even if it is stored.")] = False,
        output: Annotated[Path | None, typer.Option("--output", metavar="FILE", help=OUTPUT_HELP)] = None,
        as_json: options.JsonOption = False,
        **given: Any,
    ) -> None:
        from workbench.studies.execution.pools import head_start, local_workers

        with head_start(local_workers(workers) if scheduler is None else 0):
            from workbench.studies.arguments import Setup  # slow to import, so the workers start first

            setup = Setup(seed, Budget(time_limit, evaluations), pairs(param, "--param"), measure, may_run_files=True)
            load = partial(options.open_case, settings=settings, file_format=file_format, use=use)
            arguments = dict(_argument(name, value, load) for name, value in given.items() if value is not None)
            study = resolve_name(f"workbench:{own.__name__}").design(setup, **arguments)
            run_and_show(study, workers, scheduler, fresh, as_json, output)

    parameters = [*inspect.signature(own).parameters.values(), *inspect.signature(command).parameters.values()]
    vars(update_wrapper(command, own))["__signature__"] = inspect.Signature(parameters[:-1])
    return command


def _argument(name: str, value: Any, load: Callable[[str], object]) -> tuple[str, Any]:
    """An option as the study function takes it."""
    if name in ("case", "cases", "test"):
        return name, load(value) if isinstance(value, str) else list(map(load, value))
    if name not in LISTS:
        return name, value
    argument, option, separator = LISTS[name]
    lists = {}
    for key, text in pairs(value, option).items():
        lists[key] = [part.strip() for part in re.split(separator, text)]
        if not all(lists[key]):
            raise InputError(f"{option} has an empty value for {key}. Remove the stray comma or colon.")
        if separator == ":" and len(lists[key]) != 2:
            raise InputError(f"{option} takes NAME=LOW:HIGH here, not '{key}={text}'.")
    return argument, lists


def run_and_show(
    study: "Study", workers: int | None, scheduler: str | None, fresh: bool, as_json: bool, output: Path | None
) -> None:
    from workbench.export.saving import check_study_path
    from workbench.studies.execution.resuming import finish

    if output:
        check_study_path(output.expanduser(), study.cases)
    with options.progress_bar() as bar:
        task = bar.add_task("starting", total=study.total)

        def watch(now: "Study") -> None:
            done = len(now.records)
            bar.update(task, completed=done, total=now.total, description=f"{done:,} of {now.total:,} runs")

        try:
            study = finish(study, workers, scheduler, fresh, watch)
        except KeyboardInterrupt:
            warn("Stopped. The finished runs are stored; the same command, without --fresh, resumes the study.")
            raise typer.Exit(INTERRUPTED) from None
    if study.reuse:
        warn(study.reuse + " With --fresh the study's command makes them anew." * bool(study.reused))
    show_study(study, as_json, output)


def show_study(study: "Study", as_json: bool, output: Path | None = None) -> None:
    try:
        if output:
            write(study, output, study.id)
    finally:
        _print(study, as_json)


def _print(study: "Study", as_json: bool) -> None:
    if as_json:
        print_json(study.to_dict())
        return
    say(study.account, "bold")
    for sentence in study.question:
        say(sentence)
    for name, table in study.digest().items():
        print_table(table, name, len(table) if name in ("summary", "standings") else MOST_ROWS)
    say(f"\n{study.conclusion}", "bold")
    options.print_warnings(study.warnings)
    for note in study.notes:
        if note != study.reuse:  # that went to standard error
            say(note)


def compare(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases, of any models.")],
    algorithms: Annotated[str, typer.Option(metavar="A,B", help=f"{ENTRANTS} {FILES}")] = "hybrid,hs",
    replicates: Replicates = 10,
    target: Annotated[float, typer.Option(help="A gap as a fraction, or a function's error, to time runs to.")] = 0.01,
) -> None:
    """Compare algorithms with the same seeds and budget (1 s a run, unless given), and test the differences."""


def tune(
    cases: Cases,
    algorithm: AlgorithmOption = "hs",
    runs: Annotated[int, typer.Option(help="Runs to tune with. The confirmation's runs come on top.")] = 300,
    spans: Annotated[Texts, typer.Option("--factor", metavar="NAME=LOW:HIGH", help=SPAN)] = None,
    test: Annotated[Texts, typer.Option(metavar="CASE", help="A case to keep out, and confirm on.")] = None,
    confirmations: Confirmations = 8,
) -> None:
    """Tune an algorithm over several cases within a budget of runs, and confirm the best values on other cases."""


def taguchi(
    case: Cases,
    algorithm: AlgorithmOption = "hs",
    levels: Levels = None,
    preset: Annotated[str | None, typer.Option(help="sohrabi: the L16(4^5) study of Sohrabi et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
) -> None:
    """Tune an algorithm with the smallest orthogonal array that fits, and confirm the best levels."""


def rsm(
    case: Cases,
    algorithm: Annotated[str | None, typer.Option(help="The algorithm to tune: hs, or the preset's.")] = None,
    ranges: Annotated[Texts, typer.Option("--factor", metavar="NAME=LOW:HIGH", help="A parameter's range.")] = None,
    design: Annotated[str, typer.Option(help="ccd (face-centred central composite) or box-behnken.")] = "ccd",
    preset: Annotated[str | None, typer.Option(help="nobil: the study of ga by Nobil et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
) -> None:
    """Tune an algorithm by fitting a quadratic response surface, and confirm its best point."""


def sweep(
    case: CaseArgument, algorithm: AlgorithmOption = "hs", levels: Levels = None, replicates: Replicates = 5
) -> None:
    """Try every level of one parameter, or every pair of levels of two."""


def what_if(
    case: CaseArgument,
    vary: Annotated[Texts, typer.Option(metavar="SETTING=V1,V2", help="An axis of the grid.")] = None,
    scale: Annotated[Texts, typer.Option(metavar="TABLE.COLUMN=F1,F2", help="An axis of factors.")] = None,
    scenarios: Annotated[Texts, typer.Option("--scenario", metavar="'NAME: EDIT; EDIT'", help=SCENARIO)] = None,
    tornado: Annotated[bool, typer.Option("--tornado", help="Move each main input down and up in turn.")] = False,
    swing: Annotated[float, typer.Option(help="How far the tornado moves each input, as a fraction.")] = 0.2,
    lose_sites: Annotated[bool, typer.Option("--lose-sites", help="An outage of each open site in turn.")] = False,
    keep_sites: Annotated[bool, typer.Option("--keep-sites", help="Keep the base's sites; give the regret.")] = False,
    preset: Annotated[str | None, typer.Option(help="cabrera: the grid of Cabrera et al.")] = None,
    algorithms: Annotated[str | None, typer.Option("--algorithms", "--algorithm", metavar="A,B", help=ENTRANTS)] = None,
    replicates: Replicates = 1,
) -> None:
    """Solve scenarios and set them against the base case. With none given: a tornado, and the loss of each site."""


def risk(
    case: CaseArgument,
    uncertain: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH", help="An input and its range of factors.")],
    draws: Annotated[int, typer.Option(help="How many futures are drawn.")] = 100,
    designs: Annotated[int, typer.Option(help="The most designs that are costed in every draw.")] = 5,
    algorithm: AlgorithmOption = "hybrid",
) -> None:
    """Cost a few designs in many drawn futures, and find the safest."""


def roadmap(
    case: CaseArgument,
    growth: Annotated[float, typer.Option(help="How much demand grows each year, as a fraction.")] = 0.1,
    years: Annotated[int, typer.Option(help="How many years the roadmap covers.")] = 5,
    algorithm: AlgorithmOption = "hybrid",
) -> None:
    """Find which sites to open and close in which year, as demand grows."""


def bench(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder with a best_known.csv.")],
    algorithm: options.AlgorithmOption = "hybrid",
    param: options.ParamOption = None,
    settings: options.SetOption = None,
    use: options.UseOption = None,
    only: Annotated[Texts, typer.Option(metavar="PATTERN", help="Run only the files that match, as 'c50*'.")] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Runs of each case, with seeds counting up from --seed.")] = 1,
    seed: options.SeedOption = 1,
    time_limit: options.TimeLimitOption = None,
    evaluations: options.EvaluationsOption = None,
    workers: options.WorkersOption = 1,
    as_json: options.JsonOption = False,
) -> None:
    """Solve each case that the folder's best_known.csv lists, one run at a time, and report the gaps."""
    from workbench.core.result import FORMAT
    from workbench.studies import benchmark

    parameters, overrides = pairs(param, "--param"), pairs(settings, "--set")
    instances = [
        replace(item, settings={**item.settings, **overrides}, use=pairs(use, "--use"))
        for item in benchmark.instances(folder, only or ())
    ]
    check_runs(len(instances) * replicates)
    budget = {"time_limit": time_limit, "evaluations": evaluations, "workers": workers}
    runs: list[dict[str, Any]] = []
    with options.progress_bar() as bar:
        task = bar.add_task("", total=len(instances) * replicates)
        for instance in instances:
            bar.update(task, description=options.literal(instance.file).plain)
            for run in benchmark.measure(instance, algorithm, parameters, range(seed, seed + replicates), **budget):
                runs.append(run)
                bar.advance(task)
    totals = benchmark.summary(runs)
    if as_json:
        print_json({"format": FORMAT, **totals, "runs": runs})
        return
    table = benchmark.by_instance(runs).round({"gap_percent": 3}).rename(columns={"gap_percent": "gap %"})
    print_table(table, f"{algorithm} on {folder}", most_rows=len(table))
    say()
    for run in runs:
        if "failure" in run:
            say(f"{run['file']}, seed {run['seed']}: {run['failure']}")
    if totals["mean_gap_percent"] is not None:
        say(f"Mean gap {totals['mean_gap_percent']:.3f}%, worst {totals['worst_gap_percent']:.3f}%.", "bold")
    say(f"{totals['reached']} of {len(runs)} runs reached the best known value; {totals['failed']} found no plan.")


STUDIES: list[Callable[..., None]] = [compare, tune, taguchi, rsm, sweep, what_if, risk, roadmap]
