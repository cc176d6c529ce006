"""`sight`: takes a sighting of the tracked target, and puts the new alignment in force."""

from concurrent.futures import Future
from functools import partial

from skyrotor.errors import SkyrotorError
from skyrotor.jobs import PendingJobs
from skyrotor.mount.alignment.sighting import Sighting
from skyrotor.setup.sightings import Aligned, Sightings
from skyrotor.sky.look import look
from skyrotor.station import commands
from skyrotor.station.controller import Controller

_SETTLED_DEG = 0.1  # from the trimmed target, beyond one step


def start_aligning(
    command: commands.Aligning, controller: Controller, jobs: PendingJobs
) -> Future[str]:
    """Hand the work to a worker. All changes go to the same one, so they happen in order."""
    sightings = Sightings(controller.setup.config, controller.setup.position)
    workers = controller.context.workers
    if isinstance(command, commands.ListSightings):
        return jobs.add(workers.questions.submit(sightings.describe), lambda text: text)
    if isinstance(command, commands.DropSighting):
        work = partial(sightings.drop, command.number)
    else:
        work = partial(sightings.add, command.measured or _take_sighting(controller))

    def finish(aligned: Aligned) -> str:
        if aligned.alignment is not None:
            controller.realign(aligned.alignment, absorbs_trim=aligned.absorbs_trim)
        return aligned.text

    return jobs.add(workers.disk.submit(work), finish)


def _take_sighting(controller: Controller) -> Sighting:
    """Return where the tracked target is, and where the shafts are that point at it."""
    tracking, setup = controller.tracking, controller.setup
    now_s = controller.measured_s()
    if tracking is None or not tracking.is_up(controller.clock.now().utc_s):
        raise SkyrotorError(
            "A sighting needs a target that is up. Track the Sun, the Moon or a satellite, "
            "jog for the best signal or shadow, then `sight`."
        )
    if tracking.scan_offset:
        raise SkyrotorError("A peak or a scan is going on. Wait for its result, then `sight`.")
    if tracking.error_deg(now_s) > _SETTLED_DEG + setup.config.tolerance_deg:
        raise SkyrotorError(
            "The antenna is not where it was sent yet. Let it settle, then `sight`."
        )
    seen = look(tracking.target, setup.site, now_s)
    return Sighting(
        seen.azimuth_deg,
        seen.elevation_deg,
        *controller.rotator.angles_deg,
        target=tracking.target.name,
        time_s=now_s,
    )
