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
        str, typer.Option(help="The address to listen on. The app has no login: whoever reaches it can use it.")
    ] = "127.0.0.1",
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

        serve(host, port, headless)


COMMANDS = {"app": app}
