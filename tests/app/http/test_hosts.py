"""Foreign names here are only the text of headers: nothing listens or is sent beyond loopback."""

import asyncio
from unittest.mock import Mock

import pytest
from starlette.responses import Response
from typer.testing import CliRunner

from app import cli
from app.http.access import AccessControl
from app.settings import Settings
from tests.support.api import npy, refusal, series

KEYED = {"api_keys": "a:key"}


def answers(host, **settings):
    statuses = []

    async def send(message):
        statuses.append(message.get("status"))

    headers = [(b"host", host.encode())]
    scope = {"type": "http", "method": "GET", "path": "/healthz", "headers": headers, "state": {}}
    asyncio.run(AccessControl(Response(), Settings(**settings))(scope, None, send))
    return {200: True, 403: False}[statuses[0]]


@pytest.mark.parametrize(
    ("settings", "ours", "foreign"),
    [
        ({}, ["LocalHost:8000", "127.0.0.2", "[::1]:80"], ["192.0.2.1", "localhost.a.example", ""]),
        ({}, ["127.0.0.1:1"], ["127.0.0.1.a.example", "[2001:db8::1]:80", "0.0.0.0"]),
        (
            {"allowed_hosts": "A.example, *.b.example"},
            ["a.example:1", "x.b.example"],
            ["b.example"],
        ),
        ({"allow_anonymous": True}, ["192.0.2.1:80", "[2001:db8::1]"], ["a.example"]),
        (KEYED, ["a.example", "192.0.2.1"], []),
        ({**KEYED, "allowed_hosts": "a.example"}, ["a.example", "192.0.2.1"], ["b.example"]),
    ],
)
def test_which_hosts_are_answered(settings, ours, foreign):
    assert [host for host in ours + foreign if answers(host, **settings)] == ours


@pytest.mark.parametrize("path", ["/v1/datasets", "/docs", "/healthz"])
def test_a_service_without_keys_refuses_a_foreign_host(api, path):
    detail = refusal(api.get(path, headers={"Host": "a.example"}), 403)
    assert "'a.example'" in detail
    assert "KRONCAST_ALLOWED_HOSTS" in detail


@pytest.mark.slow
@pytest.mark.parametrize("client", ["api", "ann"])
def test_pages_of_other_origins_cannot_write(request, client):
    api = request.getfixturevalue(client)
    own = str(api.base_url).rstrip("/")
    path = f"/v1/datasets/{api.upload(series(2))['id']}"
    for headers in (
        {"Origin": "https://a.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": f"{own}.a.example"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": own},
    ):
        write = api.post("/v1/datasets", content=npy(series(2)), headers=headers)
        assert "another origin" in refusal(write, 403)
        refusal(api.delete(path, headers=headers), 403)
        read = api.get(path, headers=headers)
        assert read.is_success
        assert "Access-Control-Allow-Origin" not in read.headers
    behind_proxy = {"Origin": "https://a.example", "Sec-Fetch-Site": "same-origin"}
    for headers in ({"Origin": own}, behind_proxy):
        assert api.post("/v1/datasets", content=npy(series(2)), headers=headers).is_success


@pytest.mark.parametrize(
    ("host", "settings", "starts"),
    [
        ("127.0.0.1", {}, True),
        ("::1", {}, True),
        ("localhost", {}, True),
        ("0.0.0.0", {}, False),
        ("::", {"api_keys": ""}, False),
        ("", {}, False),
        ("a.example", {"allowed_hosts": "a.example"}, False),
        ("0.0.0.0", KEYED, True),
        ("0.0.0.0", {"allow_anonymous": True}, True),
    ],
)
def test_only_keys_or_an_explicit_word_let_it_leave_loopback(monkeypatch, host, settings, starts):
    server = Mock()  # It stands in for the only code that opens a socket.
    monkeypatch.setattr("app.server.Server", server)
    monkeypatch.setattr(cli, "_settings", lambda: Settings(**settings))
    monkeypatch.setattr(cli, "_migrate", Mock())
    result = CliRunner().invoke(cli.main, ["serve", "--host", host])
    assert (result.exit_code, server.called) == (0 if starts else 1, starts)
    assert starts or "KRONCAST_ALLOW_ANONYMOUS" in result.output
