"""The system's Chromium, kept off the network, and a plain HTTP client for the daemon."""

import contextlib
import http.client
import json
import re
import shutil
from typing import NamedTuple

from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import wait_for

# The shell draws pages with the same engine, but has no window whose toolbars cost as much again.
CHROMIUM = shutil.which("chromium-headless-shell") or shutil.which("chromium")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextlib.contextmanager
def chromium():
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET) as browser,
    ):
        yield browser


@contextlib.contextmanager
def dashboard(context, port, view="", before_load=lambda page: None):
    """A live page that must leave no complaint on the console, but those in `page.excused`.

    `page.sent` lists the commands that it has given.
    """
    expect.set_options(timeout=20_000)
    context.set_offline(False)
    with context.new_page() as page:
        complaints = []
        page.excused, page.sent = "^$", []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda r: r.post_data and page.sent.append(r.post_data_json["command"]))
        before_load(page)
        page.goto(f"http://127.0.0.1:{port}/{view and '#'}{view}")
        expect(page.locator("#link")).to_have_text("Live")
        yield page
        unexcused = [text for text in complaints if not re.search(page.excused, text)]
        assert not unexcused, unexcused


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def until(page, condition):
    """Like wait_for, but the page's events are heard meanwhile."""
    return wait_for(lambda: page.wait_for_timeout(30) or condition())


def first_load_bytes(page):
    """Everything that the page has fetched, as (on the wire, unpacked), once the map is drawn."""
    page.wait_for_selector("#land[d]")
    page.wait_for_selector("#station-mark[transform]")
    page.wait_for_selector(".target")
    sizes = page.evaluate(
        "performance.getEntries().filter(e => 'transferSize' in e)"
        ".map(e => [e.transferSize, e.decodedBodySize])"
    )
    return tuple(map(sum, zip(*sizes, strict=True)))


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


def fetch(port, path, body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as client:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        client.request("GET" if body is None else "POST", path, body, headers)
        response = client.getresponse()
        return Answer(response.status, response.headers, response.read())


def command(port, line, **headers):
    return fetch(port, "/api/command", json.dumps({"command": line}), **headers)
