"""A virtual station and a real Mosquitto."""

import contextlib
import json
import re
import shutil
import socket
import subprocess

import pytest

from skyrotor.cli.checks.mqtt import check_mqtt
from skyrotor.config.mqtt import MqttConfig
from skyrotor.features.mqtt import broker as broker_module
from skyrotor.features.mqtt.discovery import discovery_message, station_id
from skyrotor.features.mqtt.mqtt import Mqtt, event_json
from skyrotor.station import events
from tests.support.daemon import free_port, wait_for
from tests.support.monitoring import PASSWORD, Mosquitto, Watcher
from tests.support.rig import Rig, make_setup

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 120, "max_accel_deg_s2": 240}
COMMAND, REPLY = "skyrotor/command", "skyrotor/reply"


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    for name in "_POLL_S", "_FIRST_PAUSE_S", "_LONGEST_PAUSE_S":
        monkeypatch.setattr(broker_module, name, 0.05)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def watcher(broker):
    with Watcher(broker) as watching:
        yield watching


def station(broker, **mqtt):
    setup = make_setup(mqtt=broker.table | mqtt, azimuth=AXIS, elevation=AXIS)
    return contextlib.closing(Rig(setup, features={"mqtt": Mqtt}))


def tick_until(rig, condition):
    return wait_for(lambda: rig.tick() or condition())


def test_status_events_and_goodbye_and_no_command_by_default(broker, watcher):
    with station(broker) as rig:
        tick_until(rig, lambda: watcher.texts("skyrotor/online"))
        watcher.send(COMMAND, "hold")
        rig.say("goto 20 5")
        rig.run(6)
        tick_until(rig, lambda: 20 in [s["azimuth_deg"] for s in watcher.json("skyrotor/status")])
        assert rig.status.held is None
    wait_for(lambda: watcher.texts("skyrotor/online") == ["online", "offline"])
    topics = [one.topic for one in watcher.messages]
    assert topics.index("skyrotor/status") < topics.index("skyrotor/online")
    started, commanded, *_ = watcher.json("skyrotor/event")
    assert started == {"event": "started", "time": "2026-04-27T00:00:00.000Z", "after_crash": False}
    assert (commanded["command"], commanded["sender"]) == ("goto", "test")
    assert not watcher.texts(REPLY)


def test_a_retained_command_is_never_obeyed_and_no_other_is_lost(broker, watcher):
    watcher.send(COMMAND, "goto 90 10", retain=True)
    with station(broker, commands=True) as rig:
        tick_until(rig, lambda: watcher.texts(REPLY))
        watcher.send(COMMAND, "goto 80 10", retain=True)
        for payload in b"\xff\x00", "stop\ngoto 70 10", "x" * 300:
            watcher.send(COMMAND, payload)
        tick_until(rig, lambda: len(watcher.texts(REPLY)) == 5)
        rig.run(2)
        assert rig.shafts == (0, 0)
        assert [reply["ok"] for reply in watcher.json(REPLY)] == [False] * 5
        assert all("retained" in reply["reply"] for reply in watcher.json(REPLY)[:2])

        for _ in range(60):  # with no tick meanwhile
            watcher.client.publish(COMMAND, "jog az +1")
        watcher.send(COMMAND, "status")
        tick_until(rig, lambda: len(watcher.texts(REPLY)) == 66)
        rig.run(2)
        assert (rig.shafts, rig.status.commanded_by) == ((60, 0), "mqtt")


def test_a_broker_that_is_killed_and_comes_back_gets_everything_again(broker):
    with station(broker) as rig:
        with Watcher(broker) as watcher:
            tick_until(rig, lambda: watcher.texts("skyrotor/online"))
        broker.kill()
        tick_until(rig, lambda: "cannot be reached" in "".join(rig.status.warnings))
        rig.say("goto 20 5")
        rig.run(6)
        assert rig.shafts == (20, 5)
        broker.start()
        tick_until(rig, lambda: not rig.status.warnings)
        with Watcher(broker) as watcher:
            tick_until(
                rig,
                lambda: (
                    len({one.topic for one in watcher.messages if one.topic != "skyrotor/event"})
                    == 3
                ),
            )
    assert watcher.texts("skyrotor/online")[0] == "online"
    assert watcher.json("skyrotor/status")[0]["azimuth_deg"] == 20
    assert watcher.json(f"homeassistant/device/{station_id('skyrotor')}/config")


def test_events_wait_for_the_broker_in_a_bounded_queue(broker, watcher, monkeypatch):
    log_in, network_is_up = broker_module.Connection.log_in, []
    monkeypatch.setattr(
        broker_module.Connection,
        "log_in",
        lambda it: wait_for(lambda: network_is_up) and log_in(it),
    )
    with station(broker) as rig:
        for number in range(300):
            rig.station.publish(events.Slipped(0.0, "azimuth", number))
        rig.tick()
        network_is_up.append(True)
        tick_until(rig, lambda: len(watcher.texts("skyrotor/event")) >= 200)
    heard = watcher.json("skyrotor/event")[:200]  # closing adds one
    assert [event["by_deg"] for event in heard] == [*range(100, 300)]


def test_doctor_tells_what_is_wrong_and_never_the_password(broker, watcher):
    def finding(**changes):
        found = check_mqtt(MqttConfig(**broker.table | changes))
        assert "hush" not in repr(found)
        return f"{found.status}: {found.text}"

    assert finding().startswith("ok")
    assert "Check mqtt.user and mqtt.password" in finding(password=f"not {PASSWORD}")
    assert "Check mqtt.user and mqtt.password" in finding(password="hush", commands=True)
    assert "cannot be reached" in finding(broker=f"127.0.0.1:{free_port()}")
    assert not watcher.messages


def test_a_broker_that_hangs_is_given_up(monkeypatch):
    monkeypatch.setattr(broker_module, "_ANSWER_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        found = check_mqtt(MqttConfig(broker=f"127.0.0.1:{silent.getsockname()[1]}"))
    assert "does not answer" in found.text


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_checks_the_certificate(tmp_path):
    for name in "own", "other":
        words = (
            "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=broker "
            f"-addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(words.split(), cwd=tmp_path, capture_output=True, check=True)
    files = f"certfile {tmp_path}/own.crt", f"keyfile {tmp_path}/own.key"
    with Mosquitto(tmp_path, *files) as broker:

        def text(name):
            return check_mqtt(
                MqttConfig(**broker.table, tls=True, ca_file=str(tmp_path / name))
            ).text

        assert "accepts the connection" in text("own.crt")
        assert "not trusted" in text("other.crt")
        assert "holds no certificate" in text("own.key")
        assert "tls = true" in check_mqtt(MqttConfig(**broker.table)).text


def test_the_discovery_message_keeps_to_home_assistants_rules():
    config = MqttConfig(broker="x", topic="shack/Tür {{ 1 }}", commands=True)
    topic, text = discovery_message(config)
    message = json.loads(text)
    assert re.fullmatch("homeassistant/device/[a-zA-Z0-9_-]+/config", topic)
    assert message["device"]["identifiers"]
    assert message["origin"]["name"]
    components = message["components"].values()
    assert len({one["unique_id"] for one in components}) == len(components)
    assert not any("shack" in one.get("value_template", "") for one in components)
    assert "command_topic" not in discovery_message(MqttConfig(broker="x"))[1]
    assert station_id("a/b") != station_id("ab")


def test_an_events_times_and_causes_are_plain_json():
    why, basis = events.Why(events.Cause.HOLD, "Held.", "ctl"), events.ErrorBasis.COUNT
    ended = events.PassEnded(60.0, "id", "ISS", 1, why, float("nan"), 2.0, basis, 0.0)
    assert (
        json.loads(json.dumps(event_json(ended), allow_nan=False)).items()
        >= {
            "event": "pass-ended",
            "until": "1970-01-01T00:00:00.000Z",
            "outside_beam_s": 2.0,
            "worst_error_deg": None,
            "cut_short_by": {"cause": "hold", "sentence": "Held.", "sender": "ctl"},
        }.items()
    )
    hindered = events.PassHindered(0.0, "moon-1", "Moon", None, 60.0, ended.cut_short_by)
    assert event_json(hindered)["due"] == "1970-01-01T00:01:00.000Z"
