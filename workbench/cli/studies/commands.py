"""Each study's own options. `study_command` adds those that they share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from workbench.cli.options import AlgorithmOption, CaseArgument, pairs
from workbench.cli.studies.command import study_command
from workbench.core.errors import InputError

if TYPE_CHECKING:
    from workbench.core.case import Case
    from workbench.studies.study import Setup, Study

ENTRANTS = "Algorithms, with commas between them. Give one its own parameters as in hs:hmcr=0.8:par=0.1."
SPAN = "A parameter and its range, or its names as in selection=rank,roulette. By default, all parameters."
SCENARIO = "Such as 'Boom: customers.demand*1.2; close D1; vehicle_cost=9'."

Load = Callable[[str], "Case"]
Replicates = Annotated[int, typer.Option("--replicates", help="Runs of each setting, one per seed.")]
TunerReplicates = Annotated[int | None, typer.Option("--replicates", help="Runs of each trial: 3, or the preset's.")]
Confirmations = Annotated[int, typer.Option(help="Runs on fresh seeds, of the best values and of the defaults.")]
Levels = Annotated[list[str] | None, typer.Option(metavar="NAME=V1,V2,...", help="A parameter and its levels.")]
Ranges = Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help="A parameter and its range.")]


@study_command
def compare(
    setup: "Setup",
    load: Load,
    /,
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases of the same model.")],
    algorithms: Annotated[str, typer.Option(metavar="A,B", help=ENTRANTS)] = "hybrid,hs",
    replicates: Replicates = 10,
    target: Annotated[float, typer.Option(help="The gap, as a fraction, at which time to target is read.")] = 0.01,
) -> "Study":
    """Compare algorithms with the same seeds and budget (1 s a run, unless given), and test the differences."""
    from workbench.studies.compare import compare

    return compare.design(setup, [load(case) for case in cases], algorithms, replicates=replicates, target=target)


@study_command
def tune(
    setup: "Setup",
    load: Load,
    /,
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="One or more cases of the same model.")],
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
    case: CaseArgument,
    algorithm: AlgorithmOption = "hs",
    factor: Levels = None,
    preset: Annotated[str | None, typer.Option(help="sohrabi: the L16(4^5) study of Sohrabi et al.")] = None,
    replicates: TunerReplicates = None,
    confirmations: Confirmations = 8,
) -> "Study":
    """Tune an algorithm with the smallest orthogonal array that fits, and confirm the best levels."""
    from workbench.studies.tuning.taguchi import taguchi

    runs: dict[str, Any] = {"replicates": replicates, "confirmations": confirmations}
    return taguchi.design(setup, load(case), algorithm, _lists(factor, "--factor"), preset=preset, **runs)


@study_command
def rsm(
    setup: "Setup",
    load: Load,
    /,
    case: CaseArgument,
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
    return rsm.design(setup, load(case), algorithm, ranges, design=design, preset=preset, **runs)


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
    lose_sites: Annotated[bool, typer.Option("--lose-sites", help="Close each open site in turn.")] = False,
    preset: Annotated[str | None, typer.Option(help="cabrera: the grid of Cabrera et al.")] = None,
    algorithms: Annotated[str | None, typer.Option("--algorithms", "--algorithm", metavar="A,B", help=ENTRANTS)] = None,
    replicates: Replicates = 1,
) -> "Study":
    """Solve scenarios and set them against the base case. With none given: a tornado, and the loss of each site."""
    from workbench.studies.scenarios.what_if import what_if

    parts: dict[str, Any] = {"vary": _lists(vary, "--vary"), "scale": _lists(scale, "--scale"), "scenarios": scenario}
    parts |= {"tornado": tornado, "swing": swing, "lose_sites": lose_sites}
    return what_if.design(setup, load(case), algorithms, preset=preset, replicates=replicates, **parts)


def _lists(items: list[str] | None, option: str, separator: str = ",") -> dict[str, list[str]] | None:
    lists = {name: [part.strip() for part in text.split(separator)] for name, text in pairs(items, option).items()}
    for name, values in lists.items():
        if not all(values):
            raise InputError(f"{option} has an empty value for {name}. Remove the stray '{separator}'.")
    return lists or None


COMMANDS = {"compare": compare, "tune": tune, "taguchi": taguchi, "rsm": rsm, "sweep": sweep, "what-if": what_if}
