"""The web server around the Streamlit script: its settings, the files that charts and maps need, and its start.

It imports none of the models and plots, so that a browser can load the page while they are imported.
"""

import math
import sys
import tomllib
import webbrowser
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager
from functools import cache, lru_cache
from importlib.metadata import distribution
from pathlib import Path
from threading import Thread
from typing import Any
from zlib import crc32

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from workbench.ui.app.warmup import await_imports, start_imports, warming

SCRIPT = Path(__file__).parents[1] / "script.py"
# A wheel holds a copy of the checkout's settings.
CONFIGS = (Path(__file__).with_name("config.toml"), Path(__file__).parents[3] / ".streamlit" / "config.toml")
FOLDER = "workbench-assets"
# Compressing plotly would take longer than sending it. Streamlit sends its own scripts as they are, too.
HEADERS = {"Cache-Control": "max-age=31536000", "Content-Encoding": "identity"}


def serve(host: str, port: int | None, headless: bool) -> None:
    """Run the app until it is interrupted. Without a port it takes 8501, or the next that is free."""
    config = dict(_flat(tomllib.loads(next(filter(Path.exists, CONFIGS)).read_text(encoding="utf-8"))))
    config["server.address"] = host
    if port is not None:
        config["server.port"] = port
    if headless:
        config["server.headless"] = True
    st.App(SCRIPT, routes=routes(), lifespan=lifespan).run(config=config)


def routes() -> list[Route]:
    """The routes of the scripts and the map. They work under any `server.baseUrlPath`."""
    folder = "/{base:path}" + FOLDER
    return [Route(folder + "/map", _map), Route(folder + "/{name}", _asset)]


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    sys.setswitchinterval(0.001)  # the longest that a page waits for a searching thread to release the GIL
    if not st.get_option("server.headless"):
        host = st.get_option("server.address")
        host = "localhost" if host in (None, "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        address = f"http://{host}:{st.get_option('server.port')}/{st.get_option('server.baseUrlPath')}"
        Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with warming() as process:
        start_imports(process)
        yield


def _served(name: str) -> bytes:
    """Raises `KeyError` for a name that is not served. Plotly's script need not wait for the imports."""
    if name == "plotly.js":
        return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js"))).read_bytes()
    await_imports()
    from workbench.plots.maps.globe import ASSETS

    return ASSETS[name].read_bytes()


@cache
def asset_address(name: str) -> str:
    """A file's address, relative to a page. It holds a checksum, so browsers may cache the file for good."""
    return f"{FOLDER}/{name}?v={crc32(_served(name)):x}"


def map_address(box: Sequence[float]) -> str:
    return f"{FOLDER}/map?box={','.join(f'{edge:.5f}' for edge in box)}"


def _asset(request: Request) -> Response:
    name = request.path_params["name"]
    try:
        content = _served(name)
    except KeyError:
        return Response("There is no such file.", 404)
    return Response(content, media_type="text/css" if name.endswith(".css") else "text/javascript", headers=HEADERS)


def _map(request: Request) -> Response:
    try:
        edges = [float(edge) for edge in request.query_params.get("box", "").split(",")]
    except ValueError:
        edges = []
    if len(edges) != 4 or not all(map(math.isfinite, edges)):
        return Response("Give box as four numbers: west, south, east and north.", 400)
    return HTMLResponse(_page(*edges))


@lru_cache(maxsize=16)
def _page(*edges: float) -> str:
    await_imports()
    from workbench.plots.maps.backdrop import Box
    from workbench.plots.maps.globe import empty_page

    return empty_page(Box(*edges), lambda name: asset_address(name).removeprefix(f"{FOLDER}/"))


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
