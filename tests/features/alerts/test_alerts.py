"""Which alerts a virtual station sends, and when."""

import json
import shutil
from dataclasses import replace

import pytest

from skyrotor.config.load import load_config, validate
from skyrotor.daemon.file_watcher import FileWatcher, WatchedFiles
from skyrotor.features.alerts.outbox import MOST_WAITING
from skyrotor.sky.times import iso_time
from skyrotor.state.position import parked
from skyrotor.state.storage import Storage
from skyrotor.station import events
from skyrotor.station.feature import Feature
from skyrotor.station.inhibits import NoContact
from skyrotor.station.status import SuspendedStatus
from tests.support import element_server as replies
from tests.support import made_up
from tests.support.alerts import Phone
from tests.support.configs import config_tables, write_config
from tests.support.data import ROOT
from tests.support.element_server import ElementServer
from tests.support.radio import high_pass
from tests.support.rig import Rig, make_setup
from tests.support.scheduled import AXIS, wait

URLS = ["json://127.0.0.1:1/a", "json://127.0.0.1:1/b"]


def start(folder=None, at="2026-04-27", alerts=None, phone=None, **tables):
    setup = make_setup(
        alerts={"urls": URLS} | (alerts or {}),
        controller={"tick_hz": 5},
        driver={"emergency_stop_pin": 26, "stow_pin": 16, "stow_calm_s": 20},
        azimuth=AXIS | {"home_pin": 24},
        elevation=AXIS | {"home_pin": 25},
        **tables,
    )
    phone, storage = phone or Phone(), folder and Storage(parked(setup.config), folder=folder)
    rig = Rig(setup, at, storage=storage, features=phone.features)
    if "schedule" not in tables:
        rig.say("park")  # the virtual clock skips while it is parked
    return rig, phone


def happen(rig, kind, *fields):
    rig.station.publish(kind(rig.clock.now().utc_s, *fields))
    wait(rig, 2)


def lose_steps(rig):
    happen(rig, events.Homed, "azimuth", 3.0, True)


def press(rig, switch, closed=True):
    rig.machine.switches[switch].forced = closed
    wait(rig, 3)


def test_a_fault_is_told_once_and_so_is_its_end():
    rig, phone = start(alerts={"name": "Roof"})
    wait(rig, 60)
    assert phone.tries == 0
    press(rig, "emergency_stop")
    (message,) = phone.messages()
    assert message.title == "Roof: Stopped by a fault"
    assert "emergency stop" in message.body
    wait(rig, 45)
    press(rig, "emergency_stop", None)
    rig.say("hold")
    rig.say("clear")
    wait(rig, 3)
    assert phone.told() == phone.told("URL 2") == [("fault", "failure"), ("fault", "success")]
    assert "It is held" in phone.messages()[1].body


def test_a_fault_that_may_mend_itself_is_told_only_if_it_lasts(monkeypatch):
    rig, phone = start()
    set_inhibit = rig.controller.inhibits.set
    monkeypatch.setattr(rig.controller.inhibits, "set", lambda *_: None)
    for lasts_s, told in (20, []), (20, []), (35, ["failure", "success"]):
        set_inhibit(NoContact, "No answer.")
        wait(rig, lasts_s)
        set_inhibit(NoContact, None)
        wait(rig, 3)
        assert [level for _, level in phone.told()] == told


def test_gusts_are_one_wind_stow_and_a_persons_stow_is_none():
    rig, phone = start()
    for line in "stow", "release":
        rig.say(line)
        wait(rig, 3)
    for closed in True, None, True, None:
        press(rig, "stow", closed)
    assert phone.told() == [("wind", "warning")]
    wait(rig, 25)
    assert phone.told() == [("wind", "warning"), ("wind", "success")]


@pytest.mark.parametrize(("leave_out", "count"), [([], 1), (["lost-steps"], 0)])
def test_lost_steps_are_told_in_degrees_unless_left_out(leave_out, count):
    rig, phone = start(alerts={"leave_out": leave_out})
    rig.say("goto 20 5")
    wait(rig, 2)
    rig.machine.shafts[0].slip(4.0)
    rig.say("home")
    wait(rig, 20)
    assert ["azimuth shaft 4.0°" in one.body for one in phone.messages()] == [True] * count


def test_stale_elements_are_told_once_until_they_are_renewed():
    rig, phone = start(at="2026-05-20", elements=made_up.group())
    rig.station.offer_setup(
        replace(rig.station.setup, typical=rig.station.setup.catalog.find("90003"))
    )
    wait(rig, 40)
    assert "days old" in phone.messages()[0].body
    rig.clock.start_utc_s += 86_400  # the warning's words change each day
    wait(rig, 40)
    setup = rig.station.setup
    lenient = setup.config.elements.model_copy(update={"max_age_days": 100})
    rig.station.offer_setup(
        replace(setup, config=setup.config.model_copy(update={"elements": lenient}))
    )
    wait(rig, 3)
    assert phone.told() == [("stale-elements", "warning"), ("stale-elements", "success")]


def test_a_server_that_stops_the_downloads_is_told_until_that_is_mended(tmp_path):
    with ElementServer(replies.status(503)) as server:
        path = write_config(tmp_path, elements={"sources": [server.url]})
        rig, phone = start()
        files = WatchedFiles(path, load_config(path))
        watcher = FileWatcher(files, rig.station)
        rig.station.offer_setup = lambda setup: None  # the rig keeps its own, with its alerts
        rig.station.add_feature("file watcher", lambda _: watcher)
        wait(rig, 10)
        assert phone.told() == [("downloads", "warning")]
        assert "503" in phone.messages()[0].body
        path.write_text(path.read_text().replace(f'"{server.url}"', ""))
        rig.run(10)
    assert phone.told() == [("downloads", "warning"), ("downloads", "success")]


def test_a_failing_program_is_told_once_until_it_works():
    rig, phone = start()
    for status, failure in (1, "It failed."), (1, "It failed."), (0, None), (0, None):
        happen(rig, events.ProgramEnded, "id", "rise", "record", status, failure)
    assert phone.told() == [("program", "warning"), ("program", "success")]


def test_passes_missed_in_a_row_are_one_alert_and_a_name_stays_text():
    rig, phone = start()
    why = events.Why(events.Cause.HOLD, "It is held.")
    for _ in range(3):
        happen(rig, events.PassMissed, "id", "A\nB\x1b[2J", 1, 0.0, 9.0, why)
    happen(rig, events.PassBegan, "id", "C", 1, events.InCharge.SCHEDULE, 9.0, 45.0)
    first, last = phone.messages()
    assert first.title == "skyrotor: A?B?[2J was missed"
    assert "in a row: 3." in last.body


def scheduled(before_rise_s, **options):
    at, schedule = iso_time(high_pass().rise_s - before_rise_s), {"targets": ["OVERHEAD"]}
    return start(at=at, elements=made_up.group(), schedule=schedule, **options)


def test_a_pass_is_announced_once_and_never_after_it_has_begun():
    rig, phone = scheduled(400, alerts={"before_pass_s": 300})
    phone.down = {"URL 2"}
    wait(rig, 98)
    assert phone.tries == 0
    wait(rig, 5)
    assert [one.title for one in phone.messages()] == ["skyrotor: OVERHEAD is coming"]
    wait(rig, 300)
    phone.down = set()
    assert rig.say("alert test") == "ok a test alert went to URL 1, URL 2"
    wait(rig, 3)
    assert (len(phone.told()), phone.told("URL 2")) == (2, [("test", "info")])
    assert not rig.status.warnings


def test_alerts_wait_in_a_bounded_queue_and_hold_up_no_other_destination():
    rig, phone = start(alerts={"max_per_hour": 3600})
    phone.down = {"URL 1"}
    for _ in range(MOST_WAITING + 5):
        lose_steps(rig)
    assert len(phone.told("URL 2")) == MOST_WAITING + 5
    assert "URL 1: the service cannot be reached" in rig.status.warnings[0]
    assert "did not go to URL 1" in rig.say("alert test")
    tries = phone.tries
    wait(rig, 900)
    assert 2 <= phone.tries - tries <= 4
    phone.down = set()
    wait(rig, 301)
    (message,) = phone.messages()
    assert len(message.alerts) == MOST_WAITING
    assert message.body.startswith("5 older alerts were dropped")
    assert len(message.body.encode()) < 4096  # ntfy's limit
    assert not rig.status.warnings


def test_the_rate_limit_loses_nothing_and_lets_a_fault_through():
    rig, phone = start(alerts={"max_per_hour": 12})
    for _ in range(16):
        lose_steps(rig)
    assert len(phone.messages()) == 12
    wait(rig, 300)
    assert (len(phone.messages()), len(phone.told())) == (13, 16)
    press(rig, "emergency_stop")
    assert phone.told()[-1] == ("fault", "failure")


def test_a_power_cut_loses_no_waiting_alert_and_repeats_no_cause(tmp_path):
    rig, phone = start(tmp_path)
    phone.down = {"URL 1"}
    press(rig, "stow")
    assert "127.0.0.1" not in (tmp_path / "simulated-alerts.json").read_text()

    rig, phone = start(tmp_path)
    happen(rig, events.Started, True)
    press(rig, "stow")
    wait(rig, 10)
    assert phone.told() == [("wind", "warning"), ("crash", "warning")]
    assert phone.told("URL 2") == [("crash", "warning")]

    rig, phone = start(tmp_path)  # in a calm
    wait(rig, 10)
    assert phone.told() == [("wind", "success")]


@pytest.mark.parametrize(
    ("content", "kept_as"), [('{"version": 1, "told', ".json.damaged"), ('{"version": 2}', ".json")]
)
def test_a_file_that_cannot_be_read_is_kept_and_stops_no_alert(tmp_path, content, kept_as):
    (path := tmp_path / "simulated-alerts.json").write_text(content)
    rig, phone = start(tmp_path)
    assert str(path) in rig.status.warnings[0]
    lose_steps(rig)
    assert phone.told() == [("lost-steps", "warning")]
    assert path.with_suffix(kept_as).read_text() == content


def test_the_file_of_version_1(tmp_path):
    shutil.copy(ROOT / "tests/stored/alerts-1/simulated-alerts.json", tmp_path)
    rig, phone = start(tmp_path)
    wait(rig, 10)
    assert phone.told() == [("fault", "failure"), ("fault", "success")]
    assert json.loads((tmp_path / "simulated-alerts.json").read_text())["told"] == {}


def test_a_destination_can_be_added_with_no_restart(tmp_path):
    rig, _ = start()
    setup = rig.station.setup
    alerts = validate(config_tables(alerts={"command": ["tell"]}), tmp_path / "c.toml").alerts
    rig.station.offer_setup(
        replace(setup, config=setup.config.model_copy(update={"alerts": alerts}))
    )
    rig.tick()
    assert rig.say("alert test") == "ok a test alert went to the command"
    assert "Add [alerts]" in Rig().say("alert test")


@pytest.mark.parametrize(("resumes_in_s", "kinds"), [(None, ["suspended"] * 2), (200, ["pass"])])
def test_a_suspension_is_told_only_when_it_is_about_to_lose_a_pass(resumes_in_s, kinds):
    class Suspension(Feature):
        status = None

        def add_to_status(self, status):
            return replace(status, suspended=self.status)

    rig, phone = scheduled(400, alerts={"before_pass_s": 300})
    suspension, now_s = Suspension(), rig.clock.now().utc_s
    rig.station.add_feature("suspension", lambda _: suspension)
    resumes_s = resumes_in_s and now_s + resumes_in_s
    suspension.status = SuspendedStatus("ctl", "command", "A jog.", now_s, resumes_s, True, None)
    wait(rig, 98)
    assert phone.tries == 0
    wait(rig, 50)
    assert [kind for kind, _ in phone.told()] == kinds[:1]
    suspension.status = None
    wait(rig, 25)
    assert [kind for kind, _ in phone.told()][: len(kinds)] == kinds
