"""A real Chromium. Every test also shows that the page met no script error and asked no other host for anything."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import require

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
]
DESKTOP = {"viewport": {"width": 1360, "height": 900}}

expect.set_options(timeout=30_000)


# Not for the session: while Playwright is open, its event loop keeps other tests from running their own.
@pytest.fixture(scope="module")
def browser():
    chromium = require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a deployment's page in a browser profile of its own."""
    contexts, faults = [], []

    def open_page(deployment, path="/", **device):
        def check_host(request):
            if not request.url.removeprefix("blob:").startswith((f"{deployment.url}/", "data:")):
                faults.append(f"a request to {request.url}")

        def check_message(message):
            # The console also notes each refusal by the API, which tests provoke. Breaches of the policy show here.
            if message.type == "error" and not message.text.startswith("Failed to load resource"):
                faults.append(message.text)

        context = browser.new_context(**{"permissions": ["clipboard-read", "clipboard-write"], **DESKTOP, **device})
        contexts.append(context)
        context.on("request", check_host)
        context.on("console", check_message)
        context.on("weberror", lambda fault: faults.append(fault.error.stack))
        tab = context.new_page()
        tab.goto(deployment.url + path)
        return tab

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def page(visit, server):
    return visit(server)
