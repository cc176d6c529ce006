"""Real Mosquitto on loopback, a client that watches it, and real promtool."""

import contextlib
import getpass
import json
import os
import socket
import subprocess

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from prometheus_client.parser import text_string_to_metric_families

from tests.support.daemon import free_port, wait_for
from tests.support.data import ROOT

UNPACKED = ROOT / ".venv" / "monitoring"
USER, PASSWORD = "rotator", "hush-broker"


def _start(program, *arguments, **options):
    if not (UNPACKED / program).exists():
        pytest.skip("needs Mosquitto and promtool; run tools/unpack_monitoring.sh .venv/monitoring")
    libraries = ":".join(map(str, UNPACKED.glob("**/lib/*-linux-*")))
    environment = {"LD_LIBRARY_PATH": libraries}
    return subprocess.Popen([UNPACKED / program, *arguments], env=environment, **options)


def promtool_complaints(text):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = _start("usr/bin/promtool", "check", "metrics", **pipes)
    said = process.communicate(text.encode())[0].decode()
    assert bool(process.returncode) == bool(said)
    return said


def scrape(station):
    """Return the text of `/metrics`, and each value by its name and labels."""
    text = station.routes["/metrics"]({}).result().text
    families = text_string_to_metric_families(text)
    samples = [sample for family in families for sample in family.samples]
    return text, {
        (one.name.removeprefix("skyrotor_"), *one.labels.values()): one.value for one in samples
    }


class Mosquitto:
    """`with Mosquitto(folder) as broker`. It asks for a password, and stores nothing."""

    def __init__(self, folder, *more_lines):
        self.port, self._folder = free_port(), folder
        self.table = {"broker": f"127.0.0.1:{self.port}", "user": USER, "password": PASSWORD}
        passwords = folder / "passwords"
        assert _start("usr/bin/mosquitto_passwd", "-c", "-b", passwords, USER, PASSWORD).wait() == 0
        lines = f"user {getpass.getuser()}", f"password_file {passwords}", "set_tcp_nodelay true"
        (folder / "mosquitto.conf").write_text(
            "\n".join([*lines, f"listener {self.port} 127.0.0.1", *more_lines, ""])
        )

    def start(self):
        config = os.fspath(self._folder / "mosquitto.conf")
        self.process = _start("usr/sbin/mosquitto", "-c", config, stderr=subprocess.DEVNULL)
        wait_for(self._listens)
        return self

    def kill(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, kill

    def _listens(self):
        assert self.process.poll() is None, "Mosquitto has ended"
        with (
            contextlib.suppress(ConnectionError),
            socket.create_connection(("127.0.0.1", self.port)),
        ):
            return True
        return False


class Watcher:
    """`with Watcher(broker) as watcher` hears every topic."""

    def __init__(self, broker):
        self.messages, subscribed = [], []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", broker.port)
        self.client.subscribe("#")
        self.client.loop_start()
        wait_for(lambda: subscribed)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def send(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(20)

    def texts(self, topic):
        return [one.payload.decode() for one in self.messages if one.topic == topic]

    def json(self, topic):
        return [json.loads(text) for text in self.texts(topic)]
