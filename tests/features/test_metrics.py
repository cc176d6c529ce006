"""`/metrics`, judged by Prometheus's own promtool and parser."""

import re

from prometheus_client.parser import text_string_to_metric_families

from skyrotor.features.metrics import Metrics
from skyrotor.state.position import Start
from skyrotor.state.storage import Storage
from tests.support.data import ROOT
from tests.support.monitoring import promtool_complaints
from tests.support.rig import Rig, make_setup

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 120, "max_accel_deg_s2": 240}
NAME = 'Mast "B"} 1 \\ é'


def scrape(rig):
    text = rig.station.routes["/metrics"]({}).result().text
    families = text_string_to_metric_families(text)
    samples = [sample for family in families for sample in family.samples]
    return text, {
        (one.name.removeprefix("skyrotor_"), *one.labels.values()): one.value for one in samples
    }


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
    text, values = scrape(rig)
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
    _, values = scrape(rig)
    assert values["fault",] == values["passes_total", "cut-short"] == 1
    assert values["faults_total",] == 1
    assert values["mode", "tracking"] == values["passes_total", "completed"] == 0
    assert ("error_degrees",) not in values


def test_an_angle_that_is_not_known_is_left_out():
    storage = Storage([Start(0.0, doubt="the power was cut"), Start(0.0)])
    rig = Rig(storage=storage, features={"metrics": Metrics})
    _, values = scrape(rig)
    assert (values["referenced", "azimuth"], values["shaft_degrees", "elevation"]) == (0, 0)
    assert not values.keys() & {("shaft_degrees", "azimuth"), ("beam_degrees", "azimuth")}
