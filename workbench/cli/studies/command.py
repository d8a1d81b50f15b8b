"""Make a command from the function that reads a study's own options and designs it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from workbench.cli import options
from workbench.cli.studies.output import run_and_show
from workbench.core.budget import Budget
from workbench.studies.signatures import join_signatures

OUTPUT_HELP = "Save as .xlsx, .html, .json, .tex, CSV files (a folder or .zip), or the runs as .csv or .ioh.zip."

Workers = Annotated[int | None, typer.Option("--workers", help="Runs at a time. The default is one for each core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Make every run anew, even if the store has this study.")]


def study_command(design: Callable[..., Any]) -> Callable[..., None]:
    """Add the options that all studies take, and run the study that `design` returns.

    `design` takes a `Setup` and a function that loads a case, by position only, and then its own options.
    """

    def command(
        *,
        param: options.ParamOption = None,
        settings: options.SetOption = None,
        file_format: options.FormatOption = None,
        seed: options.SeedOption = 1,
        time_limit: options.TimeLimitOption = None,
        evaluations: options.EvaluationsOption = None,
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

            setup = Setup(seed, Budget(time_limit, evaluations), options.pairs(param, "--param"))
            load = partial(options.open_case, settings=settings, file_format=file_format)
            run_and_show(design(setup, load, **own), workers, scheduler, fresh, as_json, output)

    join_signatures(command, design, hidden="own")
    return command
