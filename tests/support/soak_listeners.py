"""Those who listen to a soak from outside: its own programs, an MQTT client and a scraper.

They run in real time, so the virtual clock waits for them. What they hear goes to files, as the
soak's memory is measured.
"""

import contextlib
import json

from skyrotor.features.hooks import Programs
from tests.support.daemon import wait_for
from tests.support.monitoring import Mosquitto, Watcher, scrape

PROGRAM = ["sh", "-c", 'echo "$SKYROTOR_EVENT $SKYROTOR_PASS_ID" >> programs']
_TOPIC = "soak"


class AwaitedPrograms(Programs):
    def run(self, *arguments):
        ending = super().run(*arguments)
        ending.result()
        return ending


class Listeners:
    def __init__(self, folder):
        self._folder = folder
        self._presence = None  # "online" or "offline", as the station last said

    @contextlib.contextmanager
    def listening(self):
        with Mosquitto(self._folder) as broker, Watcher(broker) as self._watcher:
            self.table = broker.table | {"topic": _TOPIC, "commands": True, "status_every_s": 60}
            yield

    def scrape(self, station, true_deg):
        """Note how far the shafts' angles in `/metrics` are from the truth."""
        _, values = scrape(station)
        shown_deg = (values.get(("shaft_degrees", axis)) for axis in ("azimuth", "elevation"))
        pairs_deg = zip(shown_deg, true_deg, strict=True)
        errors_deg = [abs(shown - true) for shown, true in pairs_deg if shown is not None]
        self._add("scrapes", json.dumps(errors_deg))
        self._take_messages()

    def wait_until(self, presence):
        def has_said_it():
            self._take_messages()
            return self._presence == presence

        wait_for(has_said_it)

    def _take_messages(self):
        while self._watcher.messages:
            message = self._watcher.messages.pop(0)
            if message.topic == f"{_TOPIC}/online":
                self._presence = message.payload.decode()
            elif message.topic == f"{_TOPIC}/event":
                self._add("events", message.payload.decode())

    def _add(self, name, line):
        with (self._folder / name).open("a") as file:
            print(line, file=file)

    def heard(self, name):
        """Return the lines of "programs", "events" or "scrapes"."""
        return (self._folder / name).read_text().splitlines()
