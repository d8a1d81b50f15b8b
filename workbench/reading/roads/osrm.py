"""Ask an OSRM server for tables and routes. An extract is prepared once, and served here while it is in use."""

import hashlib
import os
import socket
import subprocess
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import unquote
from urllib.request import getproxies, proxy_bypass

import numpy as np
import urllib3
from urllib3.exceptions import HTTPError

from workbench.core.arrays import Floats
from workbench.core.errors import InputError
from workbench.reading.files import home

Watch = Callable[[str, float], object]  # is told what is under way, and how much of it is done
HERE = "127.0.0.1"
SIDE, OWN_SIDE = 100, 500  # a table may hold so many pairs squared: by OSRM's default, and for an extract
RETRY = urllib3.Retry(4, backoff_factor=0.5, status_forcelist=(408, 429, 500, 502, 503, 504), retry_after_max=60)
TIMEOUT = urllib3.Timeout(connect=5, read=120)


class TooMuch(InputError):
    """The server refused a request, and may take its halves."""


class Server:
    """Points are lat and lon here, though OSRM has the longitude first. Lengths are metres, and times seconds."""

    def __init__(self, address: str, side: int) -> None:
        self.side = side  # of the largest table to ask for
        url = urllib3.util.parse_url(address.strip())
        self.name = url._replace(auth=None, query=None, fragment=None).url.rstrip("/")
        self._query = f"&{url.query}" if url.query else ""
        local = url.host in (HERE, "localhost", "[::1]")
        headers = urllib3.make_headers(False, not local, "harmony-workbench", url.auth and unquote(url.auth))
        proxy = getproxies().get(str(url.scheme))
        direct = local or proxy_bypass(str(url.host))
        options: dict[str, Any] = {"headers": headers, "retries": RETRY, "timeout": TIMEOUT}
        self.pool = urllib3.ProxyManager(proxy, **options) if proxy and not direct else urllib3.PoolManager(**options)

    def table(self, sources: Floats, targets: Floats) -> Floats:
        """Four matrices: lengths and times, which are NaN with no way, and each source's and target's way to a road."""
        count, total = len(sources), len(sources) + len(targets)
        ends = [";".join(map(str, positions)) for positions in (range(count), range(count, total))]
        query = f"annotations=distance,duration&sources={ends[0]}&destinations={ends[1]}"
        try:
            with self._asked("table", np.vstack([sources, targets]), query) as reply:
                ways = np.array([reply["distances"], reply["durations"]], float).reshape(2, count, len(targets))
                starts, stops = ([point["distance"] for point in reply[side]] for side in ("sources", "destinations"))
                return np.array([*ways.clip(0), *np.meshgrid(starts, stops, indexing="ij")], float)
        except TooMuch:
            if total == 2:
                raise
        if count > len(targets):
            return np.concatenate([self.table(half, targets) for half in np.array_split(sources, 2)], axis=1)
        return np.concatenate([self.table(sources, half) for half in np.array_split(targets, 2)], axis=2)

    def segments(self, stops: Floats) -> Floats:
        """The straight pieces of the way through some stops, and from each stop to its road.

        A row has the lat and lon of both ends, and the weight by which OSRM chooses its ways, which is about seconds.
        """
        query = "overview=full&geometries=geojson&annotations=weight&continue_straight=false"
        try:
            with self._asked("route", stops, query) as reply:
                line = np.array(reply["routes"][0]["geometry"]["coordinates"], float)[:, ::-1]
                weights = [weight for leg in reply["routes"][0]["legs"] for weight in leg["annotation"]["weight"]]
                kerbs = np.array([point["location"] for point in reply["waypoints"]], float)[:, ::-1]
                free = np.zeros(len(stops))
                pieces = (line[:-1], line[1:], weights), (stops, kerbs, free), (kerbs, stops, free)
                return np.vstack([np.column_stack(piece) for piece in pieces])
        except TooMuch:
            if len(stops) == 2:
                return np.empty((0, 5))
        middle = len(stops) // 2
        return np.vstack([self.segments(stops[: middle + 1]), self.segments(stops[middle:])])

    @contextmanager
    def _asked(self, service: str, points: Floats, query: str) -> Iterator[Any]:
        """The reply, and a clear error if it is not as the block expects. Coordinates follow no redirection."""
        where = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points.tolist())
        address = f"{self.name}/{service}/v1/driving/{where}?{query}&generate_hints=false{self._query}"
        try:
            response = self.pool.request("GET", address, redirect=False)
        except HTTPError as error:
            reason = getattr(error, "reason", error)
            raise InputError(f"The OSRM server {self.name} did not answer, in several tries ({reason}).") from None
        if response.status in (413, 414, 431):
            raise TooMuch(f"The server {self.name} refuses even the shortest request as too long.")
        try:
            reply = response.json()
            if reply["code"] != "Ok":
                refusal = TooMuch if reply["code"] in ("TooBig", "NoRoute") else InputError
                raise refusal(f"The OSRM server {self.name} refused: {reply['code']}. {reply.get('message', '')}")
            yield reply
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            remedy = "Give the address that comes before /table/v1, of OSRM 5.19 or later."
            raise InputError(f"{self.name} did not answer as OSRM does (status {response.status}). {remedy}") from None


def is_address(source: object) -> bool:
    return str(source).strip().lower().startswith(("http://", "https://"))


@contextmanager
def serving(source: str, watch: Watch) -> Iterator[Server]:
    """The server at an address, or one that serves an extract until the block ends."""
    named = is_address(source)
    with nullcontext(source) if named else started(prepared(source, watch), f"--max-table-size={OWN_SIDE}") as address:
        try:
            server = Server(address, SIDE if named else OWN_SIDE)
        except HTTPError:
            raise InputError("The server's address is not valid. Write it like http://localhost:5000.") from None
        with server.pool:
            yield server


def program(name: str) -> Path:
    """One of OSRM's programs, which the package osrm-bindings holds."""
    spec = find_spec("osrm")
    for path in Path(spec.origin).parent.glob(f"bin/osrm-{name}*") if spec and spec.origin else ():
        return path
    raise InputError(
        'An extract needs the extra roads, on Python 3.12 or later: run pip install ".[roads]" in the folder of the '
        "workbench. Or give the address of an OSRM server, which needs neither."
    )


def prepared(source: str, watch: Watch) -> Path:
    """The folder with the road network of an extract, for cars. It is made again if the extract or OSRM changes."""
    extract = Path(source).expanduser().absolute()
    if not (extract.name.endswith((".pbf", ".osm", ".osm.bz2")) and extract.is_file()):
        remedy = "Give an .osm.pbf file, or a server's address that starts with http:// or https://."
        raise InputError(f"There is no OpenStreetMap extract '{source}'. {remedy}")
    versions = extract.resolve(), extract.stat().st_size, extract.stat().st_mtime_ns, program("extract").stat().st_size
    digest = hashlib.sha256(repr(versions).encode()).hexdigest()[:12]
    folder = home() / "roads" / f"{extract.name.partition('.')[0]}-{digest}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder.parent) as scratch:
            (made := Path(scratch) / "made").mkdir()
            _prepare(extract, made, watch)
            with suppress(OSError):  # another process has made it meanwhile
                made.rename(folder)
    return folder


def _prepare(extract: Path, folder: Path, watch: Watch) -> None:
    profile = program("extract").parents[1] / "share" / "profiles" / "car.lua"
    steps: dict[str, list[object]] = {"extract": [extract, "-p", profile, "-o", "map"], "contract": ["map.osrm"]}
    for done, (step, arguments) in enumerate(steps.items()):
        said: deque[str] = deque(maxlen=3)
        with _running(folder, step, *arguments, output=subprocess.PIPE) as process:
            for line in process.stdout or ():
                said.append(line.rpartition("] ")[2].strip())
                watch(f"Preparing the extract, once. Step {done + 1} of 2: {said[-1][:50]}", done / 2)
            if process.wait():
                remedy = "Check that it is whole and holds roads. A large one needs much memory."
                raise InputError(f"OSRM could not prepare '{extract}': {' '.join(said)} {remedy}")


@contextmanager
def _running(folder: Path, name: str, *arguments: object, output: int) -> Iterator[subprocess.Popen[str]]:
    """It works in the network's folder, because OSRM cuts `.osm` and the like out of a longer path."""
    libraries = program(name).parents[2] / "osrm_bindings.libs"  # which Windows finds only on the PATH
    env = {**os.environ, "PATH": os.pathsep.join([str(libraries), *os.get_exec_path()])}
    command = list(map(str, (program(name), *arguments)))
    with subprocess.Popen(
        command, cwd=folder, env=env, stdout=output, stderr=subprocess.STDOUT, errors="replace"
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def started(network: Path, *options: str) -> Iterator[str]:
    """The address of `osrm-routed` on this machine, once it answers."""
    with socket.create_server((HERE, 0)) as free:
        port = free.getsockname()[1]
    arguments = "map.osrm", "--ip", HERE, "--port", port, *options
    with _running(network, "routed", *arguments, output=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex((HERE, port)) == 0:
                    break
            time.sleep(0.02)
        else:
            raise InputError(f"OSRM could not start on '{network}'. Delete that folder to prepare it again.")
        yield f"http://{HERE}:{port}"
