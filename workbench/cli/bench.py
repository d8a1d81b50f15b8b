"""`workbench bench`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from workbench.cli import options
from workbench.cli.options import say


def bench(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder with a best_known.csv.")],
    algorithm: options.AlgorithmOption = "hybrid",
    param: options.ParamOption = None,
    settings: options.SetOption = None,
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

    parameters, overrides = options.pairs(param, "--param"), options.pairs(settings, "--set")
    instances = [
        replace(item, settings={**item.settings, **overrides}) for item in benchmark.instances(folder, only or ())
    ]
    check_runs(len(instances) * replicates)
    budget = {"time_limit": time_limit, "evaluations": evaluations, "workers": workers}
    runs: list[dict[str, Any]] = []
    with options.progress_bar() as bar:
        task = bar.add_task("", total=len(instances) * replicates)
        for instance in instances:
            bar.update(task, description=options.plain(instance.file).plain)
            for run in benchmark.measure(instance, algorithm, parameters, range(seed, seed + replicates), **budget):
                runs.append(run)
                bar.advance(task)
    totals = benchmark.summary(runs)
    if as_json:
        options.print_json({"format": FORMAT, **totals, "runs": runs})
        return
    table = benchmark.by_instance(runs).round({"gap_percent": 3}).rename(columns={"gap_percent": "gap %"})
    options.print_table(table, f"{algorithm} on {folder}", most_rows=len(table))
    say()
    for run in runs:
        if "failure" in run:
            say(f"{run['file']}, seed {run['seed']}: {run['failure']}")
    if totals["mean_gap_percent"] is not None:
        say(f"Mean gap {totals['mean_gap_percent']:.3f}%, worst {totals['worst_gap_percent']:.3f}%.", "bold")
    say(f"{totals['reached']} of {len(runs)} runs reached the best known value; {totals['failed']} found no plan.")


COMMANDS = {"bench": bench}
