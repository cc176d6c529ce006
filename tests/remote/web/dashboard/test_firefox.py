"""The main jobs in real Firefox, judged by the simulated shafts and the daemon's own state."""

import pytest

from tests.support.browser import fetch
from tests.support.daemon import wait_for
from tests.support.firefox import FIREFOX, firefox

_NOTE_ERRORS = """
window.errors = [];
for (const kind of ["error", "unhandledrejection", "securitypolicyviolation"]) {
  addEventListener(kind, (event) => errors.push(`${kind} ${event.message ?? event.reason}`));
}
"""


@pytest.mark.skipif(FIREFOX is None, reason="Firefox is not installed")
def test_track_skip_book_open_a_past_pass_sight_stop_and_jog(full, tmp_path):
    def get(route):
        return fetch(full.port, f"/api/{route}").json

    def is_marked(pass_id, mark):
        return any(row[mark] for row in get("schedule")["passes"] if row["id"] == pass_id)

    with firefox(tmp_path) as tab:
        tab.call("Navigate", url=f"http://127.0.0.1:{full.port}/")
        tab.run(_NOTE_ERRORS)
        tab.on("//*[@id='search']", "ElementSendKeys", text="BEACON")
        tab.click("//*[@id='targets']//button[contains(., 'BEACON')]")
        wait_for(lambda: full.status()["target"] == "BEACON")  # it slews during the next jobs

        tab.click("//nav//a[.='Schedule']")
        coming = list(dict.fromkeys(row["id"] for row in get("schedule")["passes"]))
        for pass_id, label, mark in (coming[3], "Skip", "skipped"), (coming[4], "Book", "booked"):
            tab.click(f"//*[@id='agenda']/*[@data-id='{pass_id}']//button[.='{label}']")
            wait_for(lambda: is_marked(pass_id, mark))  # noqa: B023 called at once

        tab.click("//nav//a[.='History']")
        past = next(one for one in get("history")["passes"] if one["outcome"] == "completed")
        tab.click(f"//*[@id='history-rows']//a[contains(@href, '{past['id']}')]")
        wait_for(lambda: past["target"] in tab.text("//*[@id='record-title']"))
        track = "//*[@id='record']//*[@class='target-path']"
        assert tab.on(track, "GetElementRect")["width"] > 10

        tab.click("//nav//a[.='Set up']")
        before = len(get("sightings")["sightings"])
        full.wait_until_on_target(0.02)
        tab.click("//button[.='Sight']")
        assert "BEACON" in tab.text(f"//*[@id='sighting-rows']/li[{before + 1}]")
        assert get("sightings")["sightings"][before]["target"] == "BEACON"

        tab.click("//button[.='Stop']")
        # Until the page has heard of it, a tap is meant as a trim, and is rightly refused.
        wait_for(lambda: tab.text("//*[@id='state']") == "At rest")
        assert full.status()["mode"] == "idle"
        azimuth_deg = full.shafts()[0]
        tab.click("//*[@id='align-pad']//button[@data-key='ArrowRight']")
        wait_for(lambda: full.shafts()[0] > azimuth_deg + 0.2)
        full.wait_for_rest()
        assert tab.run("return errors") == []
