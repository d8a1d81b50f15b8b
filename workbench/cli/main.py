"""The `workbench` command. Exit codes: 0 done, 1 a fault, 2 bad input or usage, 3 no feasible plan."""

import functools
import gc
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import typer

from workbench.core.errors import CaseError, InputError, NoPlanError, WorkbenchError

MODULES = ("app", "solve", "studies", "data", "history")


def _with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except BrokenPipeError:
            raise
        except (WorkbenchError, OSError) as error:
            from workbench.cli.options import warn

            warn(f"Error: {error}")
            if asked := _settings_asked_for(error):
                warn(f"On the command line: {' '.join(f'--set {name}=VALUE' for name in asked)}")
            codes = {NoPlanError: 3, InputError: 2, OSError: 2, WorkbenchError: 1}
            raise typer.Exit(next(code for kind, code in codes.items() if isinstance(error, kind))) from None

    return guarded


def _settings_asked_for(error: Exception) -> list[str]:
    findings = error.findings if isinstance(error, CaseError) else ()
    names = [item.column for item in findings if item.table == "settings" and item.column not in (None, "name")]
    return list(
        dict.fromkeys([*map(str, names), *("decimal" for item in findings if "setting decimal" in item.remedy)])
    )


def build() -> typer.Typer:
    program = typer.Typer(
        help="Harmony Workbench: design supply-chain networks, and study the algorithms that do it.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in MODULES:
        for name, command in import_module(f"workbench.cli.{module}").COMMANDS.items():
            program.command(name)(_with_exit_codes(command))
    return program


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one worker means one core
    if sys.argv[1:2] == ["solve"]:
        # Importing makes many objects and no garbage, so this short command starts sooner if it seldom collects.
        gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    build()()
