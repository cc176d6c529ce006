"""Every view, by axe-core: in both themes, on a desktop and on a phone, with no console error."""

import pytest
from playwright.sync_api import expect

from tests.support.axe import AXE, findings
from tests.support.browser import button, dashboard, fetch

pytestmark = pytest.mark.skipif(not AXE.exists(), reason="needs axe-core; run make .venv/axe")
# Each address, with something that it shows only once its data has come.
VIEWS = {
    "now": ".target",
    "schedule": "#agenda .entry",
    "history": "#history-rows .entry",
    "history/events": ".event",
    "history/passes/{id}": "#record svg",
    "setup": ".sighting",
}


def findings_in_every_form(page):
    found = []
    for width, theme in (1280, "dark"), (360, "light"):  # the colours do not depend on the width
        page.set_viewport_size({"width": width, "height": 740})
        page.emulate_media(color_scheme=theme)
        found += [f"{width} px, {theme}: {line}" for line in findings(page)]
        if (needed := page.evaluate("document.documentElement.scrollWidth")) > width:
            found.append(f"{width} px: the page is {needed} px wide")
        expect(button(page, "Stop")).to_be_in_viewport(ratio=1)
    return found


def test_axe_finds_nothing_in_any_view(context, full):
    past_id = fetch(full.port, "/api/history").json["passes"][-1]["id"]
    full.say("track DEMO-1")  # which suspends the schedule, so its notice is judged too
    found = []
    with dashboard(context, full.port) as page:
        for address, filled in VIEWS.items():
            page.evaluate("address => location.hash = address", address.format(id=past_id))
            page.wait_for_selector(filled)
            found += [f"#{address}, {line}" for line in findings_in_every_form(page)]
    assert not found, "\n".join(found)


def test_axe_finds_nothing_in_a_hold_or_a_refusal_but_does_find_a_nameless_button(context, full):
    with dashboard(context, full.port) as page:
        page.excused = "400"
        try:
            full.say("hold")
            button(page, "Park").click()
            expect(page.get_by_text("Nothing may move").first).to_be_visible()
            assert not (found := findings_in_every_form(page)), "\n".join(found)
        finally:
            full.say("release")
        page.evaluate("document.body.append(document.createElement('button'))")
        assert len(findings(page, runOnly=["button-name"])) == 1
