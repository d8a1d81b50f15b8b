"""The `workbench` command. Exit codes: 0 done, 1 a fault, 2 bad input or usage, 3 no feasible plan."""

import gc
import os
import shlex
import socket
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from workbench.cli import data, history, solve, studies
from workbench.cli.options import warn
from workbench.core.errors import CaseError, Choice, InputError, NoPlanError, WorkbenchError

EXIT_CODES = {NoPlanError: 3, InputError: 2, OSError: 2, WorkbenchError: 1}


class _Program(TyperGroup):
    """Turns an error into a message and an exit code. A question ends with the command that answers it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self.typed = tuple(args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (WorkbenchError, OSError) as error:
            warn(f"Error: {error}")
            if isinstance(error, CaseError) and (words := _answered(self.typed, error)):
                warn(f"With the first choice of each question:\n{shlex.join(['workbench', *words])}")
            raise typer.Exit(next(code for kind, code in EXIT_CODES.items() if isinstance(error, kind))) from None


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


def app(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8501, or the next that is free.")
    ] = None,
    headless: Annotated[bool, typer.Option("--headless", help="Do not open a browser.")] = False,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond this machine, the server is shared.")
    ] = "127.0.0.1",
    shared: Annotated[
        bool, typer.Option("--shared", help="Show each browser only its own cases, runs and studies.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name by which browsers reach the server.")
    ] = None,
    roads: Annotated[
        str,
        typer.Option(metavar="SOURCE", help="An extract or an OSRM server. Visitors of a shared server get no other."),
    ] = "",
) -> None:
    """Open the workbench in a browser."""
    try:
        socket.create_server((host, port or 0), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        place = f"{host}, port {port}" if port else host
        raise InputError(
            f"The app cannot listen on {place}: {error.strerror}. Choose another --port or --host."
        ) from None
    from workbench.ui.app.warmup import warming

    with warming():
        from workbench.ui.app.server import serve

        serve(host, port, headless, shared, allow_host or (), roads)


def build() -> typer.Typer:
    about = "Harmony Workbench: design supply-chain networks, and study the algorithms that do it."
    program = typer.Typer(
        help=about, cls=_Program, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    commands: list[Callable[..., None]] = [app, solve.solve, *map(studies.study_command, studies.STUDIES)]
    for command in (*commands, studies.bench, *data.COMMANDS):
        program.command()(command)
    program.add_typer(history.actions, name="history")
    return program


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one worker means one core
    if sys.argv[1:2] == ["solve"]:
        # Importing makes many objects and no garbage, so this short command starts sooner if it seldom collects.
        gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    build()()
