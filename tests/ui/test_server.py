"""Who may connect, when a server is shared, and that it contacts nobody. Nothing here listens or connects."""

import asyncio
import socket
import sys
import tomllib

import pytest
from streamlit import config, net_util
from streamlit.web import bootstrap
from streamlit.web.server.starlette.starlette_websocket import _is_origin_allowed, is_host_allowed

from workbench.studies.store.database import is_shared
from workbench.ui.app import server

OWN_HOSTS = ["localhost:8501", "127.0.0.1:8501", "[::1]:8501"]


@pytest.fixture
def started(monkeypatch):
    """Goes through a start with the checkout's settings and these, and gives what `look` then sees."""
    contacts, options = [], {}
    monkeypatch.setattr(config, "get_option", lambda name, usual=config.get_option: options.get(name, usual(name)))
    monkeypatch.setattr("streamlit.get_option", config.get_option)
    monkeypatch.setattr(config, "set_option", options.__setitem__)
    monkeypatch.setattr(net_util, "get_internal_ip", lambda: contacts.append("internal"))
    monkeypatch.setattr(net_util, "get_external_ip", lambda: contacts.append("external"))
    monkeypatch.setattr(socket, "gethostname", lambda: "lab")
    monkeypatch.setattr(server, "start_imports", lambda process: None)
    monkeypatch.setattr(sys, "setswitchinterval", lambda seconds: None)
    monkeypatch.setenv("WORKBENCH_NO_WARMUP", "1")
    monkeypatch.setenv(server.SHARED, "")

    def start(given, look):
        async def run():
            bootstrap._print_url(is_running_hello=False)  # `streamlit run` does this before it imports app.py
            async with server.lifespan(None):
                return look()

        options.update(server._flat(tomllib.loads(server.CONFIGS[1].read_text())), **{"server.headless": True}, **given)
        return asyncio.run(run())

    yield start
    assert contacts == []


@pytest.mark.parametrize(
    ("words", "shared", "further"),
    [
        ([], False, []),
        (["--host", "::1"], False, []),
        (["--shared"], True, []),
        (["--allow-host", "class.example"], True, ["class.example"]),
        (["--host", "192.0.2.7"], True, ["192.0.2.7:8501"]),
        (["--host", "0.0.0.0"], True, ["192.0.2.7:8501", "lab:8501"]),
    ],
)
def test_the_command_accepts_only_its_own_hosts_and_is_shared_beyond_this_machine(
    started, cli, monkeypatch, words, shared, further
):
    given = {}
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: type("Unbound", (), {"close": list}))
    monkeypatch.setattr("streamlit.App.__init__", lambda *_, **__: None)
    monkeypatch.setattr("streamlit.App.run", lambda _, config: given.update(config))
    assert cli("app", *words).exit_code == 0
    hosts = [*OWN_HOSTS, "class.example", "192.0.2.7:8501", "lab:8501", "other.example", "192.0.2.7.other.example"]
    seen = started(given, lambda: (is_shared(), list(filter(is_host_allowed, hosts))))
    assert seen == (shared, [*OWN_HOSTS, *further])


@pytest.mark.parametrize(("address", "shared"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_streamlit_run_refuses_other_hosts_and_origins_without_a_look_up(started, address, shared):
    def look():
        pairs = [("localhost", "localhost"), ("other.example", "localhost"), ("other.example", "other.example")]
        return is_shared(), [_is_origin_allowed(f"http://{origin}", host) for origin, host in pairs]

    assert started({"server.address": address}, look) == (shared, [True, False, False])
