"""The `workbench` command. Exit codes: 0 done, 1 a fault, 2 bad input or usage, 3 no feasible plan."""

import functools
import gc
import os
import shlex
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import typer
from typer.core import TyperGroup

from workbench.core.errors import CaseError, Choice, InputError, NoPlanError, WorkbenchError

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
            if isinstance(error, CaseError) and (words := _answered(_Program.typed, error)):
                warn(f"With the first choice of each question:\n{shlex.join(['workbench', *words])}")
            codes = {NoPlanError: 3, InputError: 2, OSError: 2, WorkbenchError: 1}
            raise typer.Exit(next(code for kind, code in codes.items() if isinstance(error, kind))) from None

    return guarded


def _answered(typed: tuple[str, ...], error: CaseError) -> list[str]:
    """The command with the first choice of each question, which replaces any earlier answer of that name."""
    choices = [finding.choices[0] for finding in reversed(error.findings) if finding.choices]
    use = {name: value for choice in choices for name, value in choice.use.items()}
    settings = {name: value for choice in choices for name, value in choice.settings.items()}
    words: list[str] = []
    for word in typed:
        name = word.rpartition("=")[0]
        if (words[-1:] == ["--use"] and name in use) or (words[-1:] == ["--set"] and name in settings):
            words.pop()
        else:
            words.append(word)
    return [*words, *Choice("", use, settings).options] if use or settings else []


class _Program(TyperGroup):
    """Keeps the words that were typed, so that a refusal can end with the whole command."""

    typed: tuple[str, ...] = ()

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _Program.typed = tuple(args)
        return super().parse_args(ctx, args)


def build() -> typer.Typer:
    program = typer.Typer(
        help="Harmony Workbench: design supply-chain networks, and study the algorithms that do it.",
        cls=_Program,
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
