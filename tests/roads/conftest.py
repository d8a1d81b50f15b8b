"""A small road network, served by a real `osrm-routed`, and a mock server that fails as it is told."""

import os
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

import workbench as wb
from workbench.reading.roads import osrm

# A square ring that is driven anticlockwise only, a spur from its corner 2, and an island that no road leads to.
NODES = {1: (47, 9), 2: (47, 9.03), 3: (47.02, 9.03), 4: (47.02, 9), 5: (47, 9.06), 6: (47.1, 9), 7: (47.1, 9.03)}
WAYS = {(1, 2): "yes", (2, 3): "yes", (3, 4): "yes", (4, 1): "yes", (2, 5): "no", (6, 7): "no"}


@pytest.fixture(scope="session")
def extract(tmp_path_factory):
    try:
        osrm.program("routed")
    except wb.InputError:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("These tests need OSRM; see CONTRIBUTING.md.")
    nodes = [f'<node id="{node}" lat="{lat}" lon="{lon}"/>' for node, (lat, lon) in NODES.items()]
    tags = '<tag k="highway" v="primary"/><tag k="maxspeed" v="50"/>'
    ways = [
        f'<way id="{number}"><nd ref="{start}"/><nd ref="{end}"/>{tags}<tag k="oneway" v="{oneway}"/></way>'
        for number, ((start, end), oneway) in enumerate(WAYS.items(), 1)
    ]
    path = tmp_path_factory.mktemp("roads") / "ring.osm"
    path.write_text(f'<?xml version="1.0"?><osm version="0.6">{"".join(nodes + ways)}</osm>')
    return path


@pytest.fixture(scope="session")
def start_osrm(extract):
    """Gives the address of a server of the network, with some options of `osrm-routed`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WORKBENCH_HOME", str(extract.parent))
        network = osrm.prepared(str(extract), lambda *_: None)
    with ExitStack() as servers:
        yield lambda *options: servers.enter_context(osrm.started(network, *options))


@pytest.fixture(scope="session")
def server(start_osrm):
    return start_osrm()


@pytest.fixture
def mock():
    """It gives its `replies` in turn, and then the last again. Each is a status and a body; None hangs up."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            if reply := served.replies[min(len(served.asked), len(served.replies)) - 1]:
                self.send_response(reply[0])
                self.send_header("Location", f"{served.address}/elsewhere")
                self.end_headers()
                self.wfile.write(reply[1])

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.asked, served.replies, served.address = [], [None], f"http://127.0.0.1:{served.server_port}"
        Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()
