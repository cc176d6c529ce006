"""`/metrics`, judged by Prometheus's own promtool and parser."""

import re

import pytest

from skyrotor.features.metrics import Metrics
from skyrotor.state.position import Start
from skyrotor.state.storage import Storage
from tests.support.data import ROOT
from tests.support.monitoring import promtool_complaints, scrape
from tests.support.rig import Rig, make_setup, utc
from tests.support.scheduled import AXIS, night, wait_until

NAME = 'Mast "B"} 1 \\ é'


def test_a_pass_that_a_fault_cuts_short():
    setup = make_setup(
        driver={"emergency_stop_pin": 26},
        azimuth=AXIS,
        elevation=AXIS,
        radio={"downlink": "mock"},
        schedule={"targets": [NAME]},
        targets={NAME: {"kind": "fixed", "azimuth_deg": 30, "elevation_deg": 10}},
    )
    rig = Rig(setup, features={"metrics": Metrics})
    rig.run(3)
    text, values = scrape(rig.station)
    assert promtool_complaints(text) == ""
    assert promtool_complaints(text.replace("faults_total", "faults"))
    assert values["shaft_degrees", "azimuth"] == rig.shafts[0] == 30
    assert values["target_info", NAME] == values["mode", "tracking"] == 1
    assert values["faults_total",] == 0
    assert "encoder_degrees" not in text
    manual = (ROOT / "docs/reference/monitoring.md").read_text()
    assert [name for name in re.findall(r"TYPE skyrotor_(\w+)", text) if name not in manual] == []

    rig.machine.switches["emergency_stop"].forced = True
    rig.run(1)
    _, values = scrape(rig.station)
    assert values["fault",] == values["passes_total", "cut-short"] == 1
    assert values["faults_total",] == 1
    assert values["mode", "tracking"] == values["passes_total", "completed"] == 0
    assert ("error_degrees",) not in values


def test_an_angle_that_is_not_known_is_left_out():
    storage = Storage([Start(0.0, doubt="the power was cut"), Start(0.0)])
    rig = Rig(storage=storage, features={"metrics": Metrics})
    _, values = scrape(rig.station)
    assert (values["referenced", "azimuth"], values["shaft_degrees", "elevation"]) == (0, 0)
    assert not values.keys() & {("shaft_degrees", "azimuth"), ("beam_degrees", "azimuth")}


@pytest.mark.parametrize(("late_s", "outcome"), [(3, "completed"), (15, "cut-short")])
def test_a_pass_that_a_hold_makes_late_counts_as_in_the_history(late_s, outcome):
    tables = {"schedule": {"targets": [90007]}}
    rig = night(utc("2026-04-27T04:20:50"), features={"metrics": Metrics}, **tables)
    rig.run(1)
    window = next(row.window for row in rig.station.agenda if row.window)
    rig.say("hold")
    wait_until(rig, window.start_s + late_s)
    rig.say("release")
    rig.say("auto")
    wait_until(rig, window.end_s + 2)
    values = scrape(rig.station)[1]
    assert [key for key, n in values.items() if key[0] == "passes_total" and n] == [
        ("passes_total", outcome)
    ]
