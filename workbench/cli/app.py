"""`workbench app`."""

import socket
from typing import Annotated

import typer

from workbench.core.errors import InputError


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


COMMANDS = {"app": app}
