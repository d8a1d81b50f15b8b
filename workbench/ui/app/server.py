"""The web server around the Streamlit script: its settings, the files that charts and maps need, and its start.

It decides who may connect, and whether visitors are kept apart. It imports none of the models and plots, so that a
browser can load the page while they are imported.
"""

import math
import os
import socket
import sys
import tomllib
import webbrowser
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, nullcontext
from functools import cache, lru_cache
from importlib.metadata import distribution
from ipaddress import ip_address
from pathlib import Path
from threading import Thread
from typing import Any
from zlib import crc32

import streamlit as st
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from streamlit import config, net_util

from workbench.studies.store.database import kept_apart
from workbench.ui.app.warmup import await_imports, start_imports, warming

SCRIPT = Path(__file__).parents[1] / "script.py"
# A wheel holds a copy of the checkout's settings.
CONFIGS = (Path(__file__).with_name("config.toml"), Path(__file__).parents[3] / ".streamlit" / "config.toml")
FOLDER = "workbench-assets"
# Compressing plotly would take longer than sending it. Streamlit sends its own scripts as they are, too.
HEADERS = {"Cache-Control": "max-age=31536000", "Content-Encoding": "identity"}
SHARED = "WORKBENCH_SHARED"
ROADS = "WORKBENCH_ROADS"  # the source of road distances that the owner gave
BROWSER = "browser"  # where a session holds its browser's secret
EVERYWHERE = ("0.0.0.0", "::", "")
# A browser takes a host that ends in a number for an IPv4 address, so no other site can come by such a name.
ANY_IPV4 = tuple(f"*.{number}" for number in range(256))


def serve(
    host: str, port: int | None, headless: bool, shared: bool = False, names: Sequence[str] = (), roads: str = ""
) -> None:
    """Run the app until it is interrupted. Without a port it takes 8501, or the next that is free.

    `names` are further hosts by which browsers may ask for it.
    """
    options = dict(_flat(tomllib.loads(next(filter(Path.exists, CONFIGS)).read_text(encoding="utf-8"))))
    options["server.address"] = host
    options["server.allowedHosts"] += names
    if port is not None:
        options["server.port"] = port
    if headless:
        options["server.headless"] = True
    if shared:
        os.environ[SHARED] = "1"
    if roads:
        os.environ[ROADS] = roads
    st.App(SCRIPT, routes=routes(), lifespan=lifespan).run(config=options)


def routes() -> list[Route]:
    """The routes of the scripts and the map. They work under any `server.baseUrlPath`."""
    folder = "/{base:path}" + FOLDER
    return [Route(folder + "/map", _map), Route(folder + "/{name}", _asset)]


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    """What `workbench app` and `streamlit run app.py` both do before the first visitor comes."""
    sys.setswitchinterval(0.001)  # the longest that a page waits for a searching thread to release the GIL
    # Streamlit asks outside hosts for this machine's addresses whenever a page of another origin connects, and has no
    # setting against that. It would also ask them for its welcome message, which config.toml hides.
    net_util.get_internal_ip = net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    host, machine = st.get_option("server.address") or "", socket.gethostname()
    own = [machine, machine.partition(".")[0] + ".local", *ANY_IPV4] if host in EVERYWHERE else [host]
    hosts = [*st.get_option("server.allowedHosts"), *own]
    config.set_option("server.allowedHosts", hosts)
    shared = os.environ.get(SHARED, "0") not in ("", "0") or not all(map(_is_this_machine, hosts))
    address = _address("localhost" if host in EVERYWHERE else host)
    print(f"Harmony Workbench is at {address}", flush=True)
    if host in EVERYWHERE:
        print(f"Others reach it at {_address(machine)}, or by this machine's IP address.", flush=True)
    if shared:
        print("The server is shared: each browser sees only its own cases, runs and studies.", flush=True)
    if not st.get_option("server.headless"):
        Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with warming() as process, kept_apart(lambda: st.session_state.get(BROWSER)) if shared else nullcontext():
        start_imports(process)
        yield


def _is_this_machine(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address(host: str) -> str:
    scheme, host = "https" if st.get_option("server.sslCertFile") else "http", f"[{host}]" if ":" in host else host
    return f"{scheme}://{host}:{st.get_option('server.port')}/{st.get_option('server.baseUrlPath')}".rstrip("/")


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
    from workbench.plots.maps.globe import globe_map
    from workbench.plots.maps.scene import Box

    empty = globe_map(Box(*edges), address=lambda name: asset_address(name).removeprefix(f"{FOLDER}/"))
    return empty.get_root().render()


def _flat(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
