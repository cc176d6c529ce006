"""The feature: joins the causes to the outbox, stores both, and sends a test when asked."""

import contextlib
from concurrent.futures import Future
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.features.alerts.causes import Causes, alerts_table
from skyrotor.features.alerts.message import compose
from skyrotor.features.alerts.outbox import Outbox
from skyrotor.features.alerts.sending import Failures, Sending, destinations, in_words
from skyrotor.jobs import PendingJobs
from skyrotor.state.alerts import FILE_NAME, Alert, SavedAlerts, load_alerts, save_alerts
from skyrotor.state.folder import rotator_file
from skyrotor.state.value import StoredValue
from skyrotor.station.clock import Instant
from skyrotor.station.commands import FeatureCommand, Sender, TryAlerts
from skyrotor.station.events import Event
from skyrotor.station.feature import Feature, Host

_LAST_SEND_S = 3.0
_NOT_STORED = "Alerts are still sent, but any that wait do not outlast a restart."


class Alerts(Feature):
    obeys = (TryAlerts,)

    def __init__(self, host: Host, sending: Sending) -> None:
        self._host = host
        self._sending = sending
        self._config = alerts_table(host)
        self._stored = _open_store(host)
        saved = self._stored.value
        self._outbox = Outbox(self._config, saved.queues, sending.send, host.worker("alerts"))
        self._causes = Causes(host, saved.told, lambda alert: self._outbox.add(alert, host.now()))
        self._tests = PendingJobs()

    def tick(self, now: Instant) -> None:
        if (config := alerts_table(self._host)) is not self._config:
            if config != self._config:
                self._outbox.configure(config)
            self._config = config
        self._tests.poll()
        if now.monotonic_s >= self._causes.next_s:
            self._causes.review(now)
        self._outbox.tick(now)
        self._host.warn("alerts", self._outbox.warning)
        self._stored.keep(self._state(), now.monotonic_s)
        error = self._stored.error
        self._host.warn("alerts file", error and f"{_NOT_STORED} {error}")

    def hear(self, event: Event) -> None:
        self._causes.hear(event)

    def obey(self, command: FeatureCommand, sender: Sender) -> Future[str]:
        """A test goes past the queue and the rate limit, and its reply says how it went."""
        if self._tests:
            raise SkyrotorError("A test alert is still on its way. Wait for its reply.")
        text = "If you can read this, alerts reach you."
        now_s, names = self._host.now().utc_s, destinations(self._config)
        alert = Alert(time_s=now_s, kind="test", level="info", title="Test", text=text)
        messages = dict.fromkeys(names, compose(self._config.name, (alert,)))
        # A worker of its own, so that a hung retry cannot keep the reply waiting twice as long.
        worker = self._host.worker("alert test")
        sent = worker.submit(partial(self._sending.send, self._config, messages))
        return self._tests.add(sent, partial(self._report_test, names))

    def next_s(self, now: Instant) -> float:
        return min(self._causes.next_s, self._outbox.next_s(now))

    def close(self) -> None:
        self._outbox.close(self._host.now(), _LAST_SEND_S)
        self._sending.close()
        with contextlib.suppress(SkyrotorError, TimeoutError):  # at worst, an alert comes twice
            self._stored.close(self._state())

    def _state(self) -> SavedAlerts:
        saved, queues, told = self._stored.value, self._outbox.queues, self._causes.told
        used = {name: queue for name, queue in queues.items() if queue.alerts or queue.rested_s}
        if saved.queues == used and saved.told == told:
            return saved
        return SavedAlerts(queues=used, told=dict(told))

    def _report_test(self, names: list[str], failures: Failures) -> str:
        reached = [name for name in names if name not in failures]
        for name in reached:
            self._outbox.try_again(name)
        if not failures:
            return f"a test alert went to {', '.join(reached)}"
        others = f" It did go to {', '.join(reached)}." * bool(reached)
        raise SkyrotorError(
            f"The test alert did not go to {in_words(failures)}. Check the network, and [alerts] "
            f"in the config.{others}"
        )


def _open_store(host: Host) -> StoredValue[SavedAlerts]:
    """A file that cannot be used costs what was waiting in it, and never the alerts to come."""
    if host.state_dir is None:
        return StoredValue(SavedAlerts())
    path = host.state_dir / rotator_file(host.setup.config, FILE_NAME).name
    stored = StoredValue(SavedAlerts(), partial(save_alerts, path), host.worker("disk"))
    try:
        stored.value = load_alerts(path)
    except SkyrotorError as error:
        stored.error = str(error)
    return stored
