"""The commands that run studies and benchmarks. `study_command` adds the options that the studies share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from workbench.cli import options
from workbench.cli.options import (
    AlgorithmOption,
    CaseArgument,
    pairs,
    print_json,
    print_table,
    print_warnings,
    progress_bar,
    say,
    warn,
)
from workbench.core.algorithm import Budget
from workbench.core.errors import InputError
from workbench.studies.signatures import join_signatures

if TYPE_CHECKING:
    from workbench.core.case import Case
    from workbench.studies.study import Setup, Study

INTERRUPTED = 130
MOST_ROWS = 40  # of a table that is not a ranking
OUTPUT_HELP = "Save as .xlsx, .html, .json, .tex, CSV files (a folder or .zip), or the runs as .csv or .ioh.zip."

Workers = Annotated[int | None, typer.Option("--workers", help="Runs at a time. The default is one for each core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Make every run anew, even if the store has this study.")]
FILES = "A Python file that holds an algorithm, or a folder of such files, may stand among them."
ENTRANTS = "Algorithms, with commas between them. Give one its own parameters as in hs:hmcr=0.8:par=0.1."
MEASURE = "What runs are judged by: objective, or for fronts hypervolume (their default) or igd."
SPAN = "A parameter and its range, or its names as in selection=rank,roulette. By default, all parameters."
SCENARIO = "Such as 'Boom: customers.demand*1.2; close D1; vehicle_cost=9'."

Load = Callable[[str], "Case"]
Cases = Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases of the same model.")]
Replicates = Annotated[int, typer.Option("--replicates", help="Runs of each setting, one per seed.")]
TunerReplicates = Annotated[int | None, typer.Option("--replicates", help="Runs of each trial: 3, or the preset's.")]
Confirmations = Annotated[int, typer.Option(help="Runs on fresh seeds, of the best values and of the defaults.")]
Levels = Annotated[list[str] | None, typer.Option(metavar="NAME=V1,V2,...", help="A parameter and its levels.")]
Ranges = Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="A parameter and its range.")]


def run_and_show(
    study: "Study", workers: int | None, scheduler: str | None, fresh: bool, as_json: bool, output: Path | None
) -> None:
    from workbench.studies.execution.resuming import finish

    check_output(study, output)
    with progress_bar() as bar:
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


def check_output(study: "Study", output: Path | None) -> None:
    from workbench.export.saving import check_study_path

    if output:
        check_study_path(output.expanduser(), study.cases)


def show_study(study: "Study", as_json: bool, output: Path | None = None) -> None:
    from workbench.export.saving import save

    try:
        if output:
            warn(f"Saved {save(study, output)}")
    except InputError as error:
        remedy = f"The study is kept; save it with: workbench history show {study.id} --output FILE"
        raise InputError(f"{error} {remedy}") from None
    finally:
        _print(study, as_json)


def _print(study: "Study", as_json: bool) -> None:
    if as_json:
        print_json(study.to_dict())
        return
    say(study.account, "bold")
    for name, table in study.digest().items():
        print_table(table, name, len(table) if name in ("summary", "standings") else MOST_ROWS)
    say()
    say(study.conclusion, "bold")
    print_warnings(study.warnings)
    for note in study.notes:
        if note != study.reuse:  # that went to standard error
            say(note)


def study_command(design: Callable[..., Any]) -> Callable[..., None]:
    """Add the options that all studies take, and run the study that `design` returns.

    `design` takes a `Setup` and a function that loads a case, by position only, and then its own options.
    """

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
        fresh: Fresh = False,
        output: Annotated[Path | None, typer.Option("--output", help=OUTPUT_HELP)] = None,
        as_json: options.JsonOption = False,
        **own: Any,
    ) -> None:
        from workbench.studies.execution.processes import head_start, local_workers

        with head_start(local_workers(workers) if scheduler is None else 0):
            from workbench.studies.study import Setup  # slow to import, so the workers start first

            setup = Setup(seed, Budget(time_limit, evaluations), pairs(param, "--param"), measure, may_run_files=True)
            load = partial(options.open_case, settings=settings, file_format=file_format, use=use)
            run_and_show(design(setup, load, **own), workers, scheduler, fresh, as_json, output)

    join_signatures(command, design, hidden="own")
    return command


@study_command
def compare(
    setup: "Setup",
    load: Load,
    /,
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases, of any models.")],
    algorithms: Annotated[str, typer.Option(metavar="A,B", help=f"{ENTRANTS} {FILES}")] = "hybrid,hs",
    replicates: Replicates = 10,
    target: Annotated[float, typer.Option(help="A gap as a fraction, or a function's error, to time runs to.")] = 0.01,
) -> "Study":
    """Compare algorithms with the same seeds and budget (1 s a run, unless given), and test the differences."""
    from workbench.studies.compare import compare

    return compare.design(setup, [load(case) for case in cases], algorithms, replicates=replicates, target=target)


@study_command
def tune(
    setup: "Setup",
    load: Load,
    /,
    cases: Cases,
    algorithm: AlgorithmOption = "hs",
    runs: Annotated[int, typer.Option(help="Runs to tune with. The confirmation's runs come on top.")] = 300,
    factor: Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help=SPAN)] = None,
    test: Annotated[list[str] | None, typer.Option(metavar="CASE", help="A case to keep out, and confirm on.")] = None,
    confirmations: Confirmations = 8,
) -> "Study":
    """Tune an algorithm over several cases within a budget of runs, and confirm the best values on other cases."""
    from workbench.studies.tuning.race import tune

    spans = _lists([item.replace(",", ":") for item in factor or ()], "--factor", ":")
    more: dict[str, Any] = {"runs": runs, "test": list(map(load, test or ())), "confirmations": confirmations}
    return tune.design(setup, list(map(load, cases)), algorithm, spans, **more)


@study_command
def taguchi(
    setup: "Setup",
    load: Load,
    /,
    cases: Cases,
    algorithm: AlgorithmOption = "hs",
    factor: Levels = None,
    preset: Annotated[str | None, typer.Option(help="sohrabi: the L16(4^5) study of Sohrabi et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
) -> "Study":
    """Tune an algorithm with the smallest orthogonal array that fits, and confirm the best levels."""
    from workbench.studies.tuning.taguchi import taguchi

    runs: dict[str, Any] = {"replicates": replicates, "confirmations": confirmations}
    return taguchi.design(setup, list(map(load, cases)), algorithm, _lists(factor, "--factor"), preset=preset, **runs)


@study_command
def rsm(
    setup: "Setup",
    load: Load,
    /,
    cases: Cases,
    algorithm: Annotated[str | None, typer.Option(help="The algorithm to tune: hs, or the preset's.")] = None,
    factor: Ranges = None,
    design: Annotated[str, typer.Option(help="ccd (face-centred central composite) or box-behnken.")] = "ccd",
    preset: Annotated[str | None, typer.Option(help="nobil: the study of ga by Nobil et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
) -> "Study":
    """Tune an algorithm by fitting a quadratic response surface, and confirm its best point."""
    from workbench.studies.tuning.rsm import rsm

    ranges = _lists(factor, "--factor", ":")
    for name, ends in (ranges or {}).items():
        if len(ends) != 2:
            raise InputError(f"--factor takes NAME=LOW:HIGH here, not '{name}={':'.join(ends)}'.")
    runs: dict[str, Any] = {"replicates": replicates, "confirmations": confirmations}
    return rsm.design(setup, list(map(load, cases)), algorithm, ranges, design=design, preset=preset, **runs)


@study_command
def sweep(
    setup: "Setup",
    load: Load,
    /,
    case: CaseArgument,
    algorithm: AlgorithmOption = "hs",
    factor: Levels = None,
    replicates: Replicates = 5,
) -> "Study":
    """Try every level of one parameter, or every pair of levels of two."""
    from workbench.studies.tuning.sweep import sweep

    return sweep.design(setup, load(case), algorithm, _lists(factor, "--factor"), replicates=replicates)


@study_command
def what_if(
    setup: "Setup",
    load: Load,
    /,
    case: CaseArgument,
    vary: Annotated[list[str] | None, typer.Option(metavar="SETTING=V1,V2", help="An axis of the grid.")] = None,
    scale: Annotated[list[str] | None, typer.Option(metavar="TABLE.COLUMN=F1,F2", help="An axis of factors.")] = None,
    scenario: Annotated[list[str] | None, typer.Option(metavar="'NAME: EDIT; EDIT'", help=SCENARIO)] = None,
    tornado: Annotated[bool, typer.Option("--tornado", help="Move each main input down and up in turn.")] = False,
    swing: Annotated[float, typer.Option(help="How far the tornado moves each input, as a fraction.")] = 0.2,
    lose_sites: Annotated[bool, typer.Option("--lose-sites", help="An outage of each open site in turn.")] = False,
    keep_sites: Annotated[bool, typer.Option("--keep-sites", help="Keep the base's sites; give the regret.")] = False,
    preset: Annotated[str | None, typer.Option(help="cabrera: the grid of Cabrera et al.")] = None,
    algorithms: Annotated[str | None, typer.Option("--algorithms", "--algorithm", metavar="A,B", help=ENTRANTS)] = None,
    replicates: Replicates = 1,
) -> "Study":
    """Solve scenarios and set them against the base case. With none given: a tornado, and the loss of each site."""
    from workbench.studies.scenarios.what_if import what_if

    parts: dict[str, Any] = {"vary": _lists(vary, "--vary"), "scale": _lists(scale, "--scale"), "scenarios": scenario}
    parts |= {"tornado": tornado, "swing": swing, "lose_sites": lose_sites, "keep_sites": keep_sites}
    return what_if.design(setup, load(case), algorithms, preset=preset, replicates=replicates, **parts)


@study_command
def risk(
    setup: "Setup",
    load: Load,
    /,
    case: CaseArgument,
    uncertain: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH", help="An input and its range of factors.")],
    draws: Annotated[int, typer.Option(help="How many futures are drawn.")] = 100,
    designs: Annotated[int, typer.Option(help="The most designs that are costed in every draw.")] = 5,
    algorithm: AlgorithmOption = "hybrid",
) -> "Study":
    """Cost a few designs in many drawn futures, and find the safest."""
    from workbench.studies.scenarios.risk import risk

    return risk.design(setup, load(case), pairs(uncertain, "--uncertain"), draws, designs, algorithm=algorithm)


@study_command
def roadmap(
    setup: "Setup",
    load: Load,
    /,
    case: CaseArgument,
    growth: Annotated[float, typer.Option(help="How much demand grows each year, as a fraction.")] = 0.1,
    years: Annotated[int, typer.Option(help="How many years the roadmap covers.")] = 5,
    algorithm: AlgorithmOption = "hybrid",
) -> "Study":
    """Find which sites to open and close in which year, as demand grows."""
    from workbench.studies.scenarios.roadmap import roadmap

    return roadmap.design(setup, load(case), growth, years, algorithm=algorithm)


def _lists(items: list[str] | None, option: str, separator: str = ",") -> dict[str, list[str]] | None:
    lists = {name: [part.strip() for part in text.split(separator)] for name, text in pairs(items, option).items()}
    for name, values in lists.items():
        if not all(values):
            raise InputError(f"{option} has an empty value for {name}. Remove the stray '{separator}'.")
    return lists or None


def bench(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder with a best_known.csv.")],
    algorithm: options.AlgorithmOption = "hybrid",
    param: options.ParamOption = None,
    settings: options.SetOption = None,
    use: options.UseOption = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Run only the files that match, such as 'coord50*'.")
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, help="Runs of each case, with seeds counting up from --seed.")] = 1,
    seed: options.SeedOption = 1,
    time_limit: options.TimeLimitOption = None,
    evaluations: options.EvaluationsOption = None,
    workers: options.WorkersOption = 1,
    as_json: options.JsonOption = False,
) -> None:
    """Solve each case that the folder's best_known.csv lists, one run at a time, and report the gaps."""
    from dataclasses import replace

    from workbench.core.limits import check_runs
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
    with progress_bar() as bar:
        task = bar.add_task("", total=len(instances) * replicates)
        for instance in instances:
            bar.update(task, description=options.plain(instance.file).plain)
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


COMMANDS = {
    "compare": compare,
    "tune": tune,
    "taguchi": taguchi,
    "rsm": rsm,
    "sweep": sweep,
    "what-if": what_if,
    "risk": risk,
    "roadmap": roadmap,
    "bench": bench,
}
