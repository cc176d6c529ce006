"""Has the real Home Assistant discover a simulated station, through a real Mosquitto on loopback.

Home Assistant needs a newer Python than skyrotor and pins its own libraries, so this is no part of
the tests. Run it, after a change to the discovery message, with the Python of an environment that
has `homeassistant`, `aiohasupervisor` and `paho-mqtt`. The station comes from this tree's `.venv`.

Only Home Assistant's core and its MQTT integration are started. It fails on any warning from them.
"""

import asyncio
import contextlib
import getpass
import json
import logging
import os
import socket
import subprocess
import tempfile
import time
from logging.handlers import BufferingHandler
from pathlib import Path

from homeassistant import bootstrap, config_entries, const, core, loader

VENV = Path(__file__).parents[1] / ".venv"
CONFIG = """
station = {{ locator = "FN20rh" }}
driver = {{ backend = "mock" }}
elements = {{ sources = [] }}
mqtt = {{ broker = "127.0.0.1:{port}", topic = "shack/Tür 1", status_every_s = 0.5, {commands} }}
"""


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def mosquitto(folder, port):
    unpacked, config = VENV / "monitoring", folder / "mosquitto.conf"
    config.write_text(
        f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
    )
    libraries = os.pathsep.join(map(str, unpacked.glob("**/lib/*-linux-*")))
    return running(
        unpacked / "usr/sbin/mosquitto", "-c", config, env={"LD_LIBRARY_PATH": libraries}
    )


def station(folder, port, commands):
    config = folder / "config.toml"
    config.write_text(CONFIG.format(port=port, commands=f"commands = {json.dumps(commands)}"))
    # The Moon rises there three hours later.
    start = "--start-time", "2026-04-27T17:00:00"
    return running(VENV / "bin/skyrotor", "run", "--config", config, *start)


async def start_home_assistant(folder, port):
    (folder / "configuration.yaml").write_text("")
    hass = core.HomeAssistant(str(folder))
    loader.async_setup(hass)
    hass.config.skip_pip = True
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # Taken for started, so that no web server listens.
    for name in "http", "file_upload":
        hass.config.components.add(name)
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    answers = {"broker": "127.0.0.1", "port": port}
    if "other_settings" in flow["data_schema"].schema:  # older releases do not ask
        answers["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], answers)
    assert flow["type"] == "create_entry", flow
    return hass


def states(hass):
    return {one.name.removeprefix("shack/Tür 1 "): one for one in hass.states.async_all()}


async def expect(hass, condition):
    """`condition` gets each entity's state, by its name."""
    give_up_s = time.monotonic() + 60
    while not condition(seen := {name: one.state for name, one in states(hass).items()}):
        assert time.monotonic() < give_up_s, seen
        await asyncio.sleep(0.1)
    print(seen)


async def check(hass, folder, port):
    async def reads(wanted):
        await expect(hass, lambda seen: wanted.items() <= seen.items())

    async def press(name):
        order = {"entity_id": states(hass)[name].entity_id}
        await hass.services.async_call("button", "press", order, blocking=True)

    async def say(line):
        order = {"topic": "shack/Tür 1/command", "payload": line}
        await hass.services.async_call("mqtt", "publish", order, blocking=True)

    with station(folder, port, commands=True) as daemon:
        await reads({"Mode": "idle", "Fault": "off", "Target": "none", "Target rises": "unknown"})
        assert len(states(hass)) == 17
        await say("goto 5 4")
        await reads({"Azimuth": "5.0", "Elevation": "4.0"})
        await say("track moon")
        await expect(hass, lambda seen: seen["Target rises"].startswith("2026-04-27T"))
        await press("Hold")
        await reads({"Held or stowed": "on"})
        await press("Release")
        await reads({"Held or stowed": "off"})
        await say("goto 90 4")
        await expect(hass, lambda seen: float(seen["Azimuth"]) > 8)
        daemon.kill()
        await expect(hass, lambda seen: set(seen.values()) == {"unavailable"})
    with station(folder, port, commands=False):  # killed in mid-move, it has lost its position
        await reads({"Fault": "on", "Azimuth": "unknown", "Elevation": "unknown"})
        await expect(hass, lambda seen: len(seen) == 11 and seen["Problem"] != "none")


async def main(folder):
    complaints = BufferingHandler(10_000)
    # This one speaks only of Home Assistant's own use of its deprecated functions.
    logging.getLogger("homeassistant.helpers.frame").disabled = True
    logging.basicConfig(level=logging.WARNING, handlers=[logging.StreamHandler(), complaints])
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with mosquitto(folder, port):
        await asyncio.sleep(1)
        hass = await start_home_assistant(folder, port)
        try:
            await check(hass, folder, port)
        finally:
            await hass.async_stop(force=True)
    assert not complaints.buffer, "Home Assistant has complained"
    print(f"Home Assistant {const.__version__} is content")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
