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
TOPIC = "soak"


class AwaitedPrograms(Programs):
    def run(self, *arguments):
        ending = super().run(*arguments)
        ending.result()
        return ending


class Listeners:
    def __init__(self, folder):
        self._folder = folder
        self._presence = []  # "online" or "offline", as the station has said them

    @contextlib.contextmanager
    def listening(self):
        with Mosquitto(self._folder) as broker, Watcher(broker) as self._watcher:
            self.table = broker.table | {"topic": TOPIC, "commands": True, "status_every_s": 60}
            yield
        del self._watcher

    def scrape(self, station, true_deg):
        """Note how far the shafts' angles in `/metrics` are from the truth."""
        _, values = scrape(station)
        shown_deg = (values.get(("shaft_degrees", axis)) for axis in ("azimuth", "elevation"))
        pairs_deg = zip(shown_deg, true_deg, strict=True)
        errors_deg = [abs(shown - true) for shown, true in pairs_deg if shown is not None]
        self._add("scrapes", [json.dumps(errors_deg)])
        self._take_messages()

    def wait_until(self, presence):
        wait_for(lambda: self._take_messages() or self._presence[-1:] == [presence])

    def _take_messages(self):
        messages = self._watcher.messages
        taken = [messages.pop(0) for _ in range(len(messages))]
        texts = [(one.topic.removeprefix(f"{TOPIC}/"), one.payload.decode()) for one in taken]
        self._presence += [text for topic, text in texts if topic == "online"]
        self._add("events", [text for topic, text in texts if topic == "event"])

    def _add(self, name, lines):
        with (self._folder / name).open("a") as file:
            file.writelines(f"{line}\n" for line in lines)

    def heard(self, name):
        """Return the lines of "programs", "events" or "scrapes"."""
        return (self._folder / name).read_text().splitlines()
