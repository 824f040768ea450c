"""A real Chromium that can reach nothing but loopback."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.needs import need
from tests.support.api import Api
from tests.support.processes import Service

KEY = "a-key-for-the-browser-tests"
_PATIENCE = 120_000
_NAMES = ("chromium", "chromium-browser", "google-chrome")

expect.set_options(timeout=_PATIENCE)


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    need(None if path else "Chromium is not on PATH")
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=offline)


@pytest.fixture(scope="session")
def locked(new_database):
    """A client, with the key, of a service that needs one."""
    with Service(new_database(), api_keys=f"ann:{KEY}") as service, Api(service.url, KEY) as api:
        yield api


@pytest.fixture
def open_page(browser):
    """Opens pages. A request that would leave the machine, a dialog or an error fails the test."""
    faults, contexts = [], []

    def guard(route):
        address = urlsplit(route.request.url)
        if address.hostname == "127.0.0.1" or address.scheme == "file":
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    def listen(message):
        # A refusal is logged as an error too; tests look at statuses themselves.
        if message.type == "error" and "responded with a status" not in message.text:
            faults.append(message.text)

    def new_page(**options):
        contexts.append(context := browser.new_context(**options))
        context.set_default_timeout(_PATIENCE)
        context.route("**", guard)
        context.on("console", listen)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        return context.new_page()

    yield new_page
    for context in contexts:
        context.close()
    assert faults == []
