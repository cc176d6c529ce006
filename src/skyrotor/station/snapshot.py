"""Takes the status from the controller."""

import contextlib

from skyrotor.catalog.catalog import age_warning
from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import separation_deg
from skyrotor.mount.reach import bearing
from skyrotor.sky.look import look
from skyrotor.sky.times import human_time
from skyrotor.station.controller import Controller
from skyrotor.station.manual import Manual
from skyrotor.station.rotator import AXES
from skyrotor.station.status import AxisStatus, Mode, SimulatedStatus, Status, TrackingStatus
from skyrotor.station.tracker import Tracker


def take_snapshot(controller: Controller, commanded_by: str | None) -> Status:
    setup, tracker = controller.setup, controller.tracker
    now_s, shafts_deg = controller.measured_s(), controller.rotator.angles_deg
    sky_deg = setup.alignment.to_sky(*shafts_deg)
    mode, activity = _mode(controller, now_s)
    tracking = _tracking(controller, tracker, now_s) if tracker else None
    return Status(
        time_s=now_s,
        mode=mode,
        activity=activity,
        target=tracker.target.name if tracker else None,
        azimuth_deg=shafts_deg[0],
        elevation_deg=shafts_deg[1],
        sky_azimuth_deg=sky_deg[0],
        sky_elevation_deg=sky_deg[1],
        bearing_deg=bearing(setup.mount, shafts_deg),
        beamwidth_deg=setup.config.antenna.beamwidth_deg,
        fault=controller.rotator.fault,
        warnings=controller.notices.all(),
        auto=controller.auto,
        commanded_by=commanded_by,
        azimuth_axis=_axis(controller, 0),
        elevation_axis=_axis(controller, 1),
        tracking=tracking,
        simulated=_simulated(controller, tracking),
    )


def stale_elements(controller: Controller, now_s: float) -> str | None:
    """Return a warning about the tracked target's elements, or else about the typical ones."""
    target = controller.tracker.target if controller.tracker else controller.setup.typical
    max_age_days = controller.setup.config.elements.max_age_days
    return age_warning(target, now_s, max_age_days) if target else None


def _mode(controller: Controller, now_s: float) -> tuple[Mode, str]:
    tracker, activity = controller.tracker, controller.activity
    if controller.rotator.fault:
        return "fault", "stopped by a fault"
    if controller.rotator.homing:
        return "homing", "looking for the home switches"
    if tracker and tracker.leg:
        return "tracking", tracker.leg.describe(now_s)
    if (tracker or controller.auto) and not controller.clock_trusted:
        return "idle", "waiting for the clock to be synchronised"
    if tracker:
        return "tracking", f"planning for {tracker.target.name}"
    if isinstance(activity, Manual) and activity.parking:
        coming = _coming(controller)
        return ("parked", f"parked{coming}") if activity.arrived else ("manual", f"parking{coming}")
    if isinstance(activity, Manual):
        azimuth_deg, elevation_deg = activity.commanded_deg
        going = f"going to azimuth {azimuth_deg:.1f}°, elevation {elevation_deg:.1f}°"
        return "manual", "holding" if activity.arrived else going
    lost = not all(axis.referenced for axis in controller.rotator.report.axes)
    return "idle", "not homed; `home` finds the switches" if lost else "waiting for a command"


def _coming(controller: Controller) -> str:
    if not controller.auto:
        return ""
    if slot := controller.autopilot.next_slot:
        return f"; next is {slot.target.name} at {human_time(slot.window.start_s)}"
    return "; the schedule has no pass in the next day"


def _axis(controller: Controller, index: int) -> AxisStatus:
    axis, report = controller.setup.config.axes[AXES[index]], controller.rotator.report.axes[index]
    tracker, offset_deg = controller.tracker, controller.offset_deg
    return AxisStatus(
        rate_deg_s=report.rate_deg_s,
        moving=report.moving,
        min_deg=axis.min_deg,
        max_deg=axis.max_deg,
        park_deg=axis.parks_at_deg,
        max_speed_deg_s=axis.max_speed_deg_s,
        referenced=report.referenced,
        has_home_switch=controller.rotator.switched[index],
        limit_switch=report.limit,
        lost_steps=report.lost_steps,
        trim_deg=tracker.trim_deg(offset_deg)[index] if tracker else offset_deg[index],
    )


def _tracking(controller: Controller, tracker: Tracker, now_s: float) -> TrackingStatus | None:
    if tracker.leg is None:
        return None
    with contextlib.suppress(SkyrotorError):  # decayed just now; the tick deals with that
        seen, sky_pass = (
            look(tracker.leg.target, controller.setup.site, now_s),
            tracker.leg.sky_pass,
        )
        return TrackingStatus(
            azimuth_deg=seen.azimuth_deg,
            elevation_deg=seen.elevation_deg,
            range_km=seen.range_km,
            range_rate_km_s=seen.range_rate_km_s,
            up=tracker.is_up(controller.clock.now().utc_s),
            error_deg=tracker.error_deg(now_s, controller.setup, controller.offset_deg),
            rise_s=sky_pass.rise_s,
            set_s=sky_pass.set_s,
            peak_elevation_deg=sky_pass.peak_elevation_deg,
            plan=tracker.leg.plan.summary,
        )
    return None


def _simulated(controller: Controller, tracking: TrackingStatus | None) -> SimulatedStatus | None:
    azimuth_deg, elevation_deg = (axis.simulated_deg for axis in controller.rotator.report.axes)
    if azimuth_deg is None or elevation_deg is None:
        return None
    if tracking is None:
        return SimulatedStatus(azimuth_deg, elevation_deg, None)
    beam = controller.setup.simulated_alignment.to_sky(azimuth_deg, elevation_deg)
    error_deg = separation_deg(*beam, tracking.azimuth_deg, tracking.elevation_deg)
    return SimulatedStatus(azimuth_deg, elevation_deg, error_deg)
