"""`catalog update`: downloading now, at a person's word."""

import math
import time
from concurrent.futures import Future
from functools import partial

from skyrotor.catalog.downloads.policy import Outcome
from skyrotor.config.model import Config
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import Job, run_job
from skyrotor.setup.setup import element_sources
from skyrotor.station.clock import Instant
from skyrotor.station.commands import FeatureCommand, Sender, UpdateCatalog
from skyrotor.station.feature import Feature, Host

# On a serial line, later replies wait behind this one, so it does not wait for a slow server.
_PATIENCE_S = 15.0


def download_now(config: Config) -> list[Outcome]:
    """Ask for the elements and the transmitter lists, as far as the servers' rules allow."""
    outcomes = element_sources(config).update(time.time(), by_hand=True)
    if config.radio:
        from skyrotor.features.radio.channels import channel_lists

        outcomes += channel_lists(config).update(time.time(), by_hand=True)
    return outcomes


class Downloads(Feature):
    """It only fills the cache. The file watcher then finds the new files, and loads them."""

    obeys = (UpdateCatalog,)

    def __init__(self, host: Host) -> None:
        self._host = host
        self._job: Job[str] = Job(host.worker("downloading"), "downloading elements")
        self._reply: Future[str] | None = None
        self._reply_by_s = math.inf

    def obey(self, command: FeatureCommand, sender: Sender) -> Future[str]:
        if self._job.is_started:
            raise SkyrotorError("The last `catalog update` is still going on. Wait for it.")
        self._job.start(partial(_download_and_tell, self._host.setup.config))
        self._reply, self._reply_by_s = Future(), self._host.now().monotonic_s + _PATIENCE_S
        return self._reply

    def tick(self, now: Instant) -> None:
        if self._job.is_done:
            reply, self._reply = self._reply or Future(), None
            run_job(self._job.take, reply)
        elif self._reply and now.monotonic_s > self._reply_by_s:
            reply, self._reply = self._reply, None
            reply.set_result("still downloading; `catalog` will show the age of what is loaded")


def _download_and_tell(config: Config) -> str:
    if not (outcomes := download_now(config)):
        raise SkyrotorError("There is nothing to download. Put a URL in [elements] sources.")
    for outcome in outcomes:
        outcome.log()
    if failures := [outcome.message for outcome in outcomes if not outcome.ok]:
        raise SkyrotorError(" ".join(failures))
    asked = any(outcome.asked for outcome in outcomes)
    total = "whatever is new is loaded in a moment" if asked else "it is too soon to ask again"
    return "\n".join([*(outcome.message for outcome in outcomes), total])
