"""The commands that run studies."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from workbench.cli.options import (
    AlgorithmOption,
    CaseArgument,
    EvaluationsOption,
    FormatOption,
    JsonOption,
    ParamOption,
    SeedOption,
    SetOption,
    TimeLimitOption,
    open_case,
    pairs,
)
from workbench.cli.studies.output import conduct
from workbench.core.budget import Budget
from workbench.schema.findings import InputError

ENTRANTS = "Algorithms, with commas between them. Give one its own parameters as in hs:hmcr=0.8:par=0.1."

Replicates = Annotated[int, typer.Option("--replicates", help="Runs of each setting, one per seed.")]
TunerReplicates = Annotated[int | None, typer.Option("--replicates", help="Runs of each trial: 3, or the preset's.")]
Confirmations = Annotated[
    int, typer.Option("--confirmations", help="Runs on fresh seeds, of the best values and of the defaults.")
]
Levels = Annotated[
    list[str] | None, typer.Option("--factor", metavar="NAME=V1,V2,...", help="A parameter and its levels.")
]
Workers = Annotated[int | None, typer.Option("--workers", help="Runs at a time. The default is one for each core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Make every run anew, even if the store has this study.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", help="Save as .xlsx, .html, .json, CSV files (a folder or .zip), or the runs as .csv."),
]


def compare(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases of the same model.")],
    algorithms: Annotated[str, typer.Option(metavar="A,B", help=ENTRANTS)] = "hybrid,hs",
    replicates: Replicates = 10,
    target: Annotated[float, typer.Option(help="The gap, as a fraction, at which time to target is read.")] = 0.01,
    param: ParamOption = None,
    settings: SetOption = None,
    file_format: FormatOption = None,
    seed: SeedOption = 1,
    time_limit: TimeLimitOption = None,
    evaluations: EvaluationsOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    output: Output = None,
    as_json: JsonOption = False,
) -> None:
    """Compare algorithms with the same seeds and budget (1 s a run, unless given), and test the differences."""
    from workbench.studies.compare import design_comparison

    opened, budget = [open_case(case, settings, file_format) for case in cases], Budget(time_limit, evaluations)
    study = design_comparison(opened, algorithms, replicates, seed, budget, target, pairs(param, "--param"))
    conduct(study, workers, scheduler, fresh, as_json, output)


def taguchi(
    case: CaseArgument,
    algorithm: AlgorithmOption = "hs",
    factor: Levels = None,
    preset: Annotated[str | None, typer.Option(help="sohrabi: the L16(4^5) study of Sohrabi et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
    param: ParamOption = None,
    settings: SetOption = None,
    file_format: FormatOption = None,
    seed: SeedOption = 1,
    time_limit: TimeLimitOption = None,
    evaluations: EvaluationsOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    output: Output = None,
    as_json: JsonOption = False,
) -> None:
    """Tune an algorithm with the smallest orthogonal array that fits, and confirm the best levels."""
    from workbench.studies.tuning.taguchi import design_taguchi

    opened, budget = open_case(case, settings, file_format), Budget(time_limit, evaluations)
    factors, fixed = _lists(factor, "--factor"), pairs(param, "--param")
    study = design_taguchi(opened, algorithm, factors, replicates, confirmations, seed, budget, fixed, preset)
    conduct(study, workers, scheduler, fresh, as_json, output)


def rsm(
    case: CaseArgument,
    algorithm: Annotated[str | None, typer.Option(help="The algorithm to tune: hs, or the preset's.")] = None,
    factor: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="A parameter and its range.")
    ] = None,
    design: Annotated[str, typer.Option(help="ccd (face-centred central composite) or box-behnken.")] = "ccd",
    preset: Annotated[str | None, typer.Option(help="nobil: the study of ga by Nobil et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
    param: ParamOption = None,
    settings: SetOption = None,
    file_format: FormatOption = None,
    seed: SeedOption = 1,
    time_limit: TimeLimitOption = None,
    evaluations: EvaluationsOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    output: Output = None,
    as_json: JsonOption = False,
) -> None:
    """Tune an algorithm by fitting a quadratic response surface, and confirm its best point."""
    from workbench.studies.tuning.rsm import design_rsm

    ranges, fixed = _lists(factor, "--factor", ":"), pairs(param, "--param")
    for name, ends in (ranges or {}).items():
        if len(ends) != 2:
            raise InputError(f"--factor takes NAME=LOW:HIGH here, not '{name}={':'.join(ends)}'.")
    opened, budget = open_case(case, settings, file_format), Budget(time_limit, evaluations)
    study = design_rsm(opened, algorithm, ranges, design, replicates, confirmations, seed, budget, fixed, preset)
    conduct(study, workers, scheduler, fresh, as_json, output)


def sweep(
    case: CaseArgument,
    algorithm: AlgorithmOption = "hs",
    factor: Levels = None,
    replicates: Replicates = 5,
    param: ParamOption = None,
    settings: SetOption = None,
    file_format: FormatOption = None,
    seed: SeedOption = 1,
    time_limit: TimeLimitOption = None,
    evaluations: EvaluationsOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    output: Output = None,
    as_json: JsonOption = False,
) -> None:
    """Try every level of one parameter, or every pair of levels of two."""
    from workbench.studies.tuning.sweep import design_sweep

    opened, budget = open_case(case, settings, file_format), Budget(time_limit, evaluations)
    study = design_sweep(
        opened, algorithm, _lists(factor, "--factor"), replicates, seed, budget, pairs(param, "--param")
    )
    conduct(study, workers, scheduler, fresh, as_json, output)


def what_if(
    case: CaseArgument,
    vary: Annotated[list[str] | None, typer.Option(metavar="SETTING=V1,V2", help="An axis of the grid.")] = None,
    scale: Annotated[list[str] | None, typer.Option(metavar="TABLE.COLUMN=F1,F2", help="An axis of factors.")] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'NAME: EDIT; EDIT'", help="Such as 'Boom: customers.demand*1.2; close D1; vehicle_cost=9'."
        ),
    ] = None,
    tornado: Annotated[bool, typer.Option("--tornado", help="Move each main input down and up in turn.")] = False,
    swing: Annotated[float, typer.Option(help="How far the tornado moves each input, as a fraction.")] = 0.2,
    lose_sites: Annotated[bool, typer.Option("--lose-sites", help="Close each open site in turn.")] = False,
    preset: Annotated[str | None, typer.Option(help="cabrera: the grid of Cabrera et al.")] = None,
    algorithms: Annotated[str | None, typer.Option("--algorithms", "--algorithm", metavar="A,B", help=ENTRANTS)] = None,
    replicates: Replicates = 1,
    param: ParamOption = None,
    settings: SetOption = None,
    file_format: FormatOption = None,
    seed: SeedOption = 1,
    time_limit: TimeLimitOption = None,
    evaluations: EvaluationsOption = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    output: Output = None,
    as_json: JsonOption = False,
) -> None:
    """Solve scenarios and set them against the base case. With none given: a tornado, and the loss of each site."""
    from workbench.studies.scenarios.what_if import design_what_if

    parts: dict[str, Any] = {"vary": _lists(vary, "--vary"), "scale": _lists(scale, "--scale"), "preset": preset}
    parts |= {"scenarios": scenario, "tornado": tornado, "swing": swing, "lose_sites": lose_sites}
    opened, budget = open_case(case, settings, file_format), Budget(time_limit, evaluations)
    study = design_what_if(opened, algorithms, replicates, seed, budget, pairs(param, "--param"), **parts)
    conduct(study, workers, scheduler, fresh, as_json, output)


def _lists(items: list[str] | None, option: str, separator: str = ",") -> dict[str, list[str]] | None:
    lists = {name: [part.strip() for part in text.split(separator)] for name, text in pairs(items, option).items()}
    for name, values in lists.items():
        if not all(values):
            raise InputError(f"{option} has an empty value for {name}. Remove the stray '{separator}'.")
    return lists or None


def _with_head_start(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def started(**options: Any) -> None:
        from workbench.studies.execution.processes import head_start, local_workers

        with head_start(local_workers(options["workers"]) if options["scheduler"] is None else 0):
            command(**options)

    return started


COMMANDS = {
    command.__name__.replace("_", "-"): _with_head_start(command) for command in (compare, taguchi, rsm, sweep, what_if)
}
