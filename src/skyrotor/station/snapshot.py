"""Takes the status from the controller."""

import contextlib
import math

from skyrotor.errors import SkyrotorError
from skyrotor.mount.geometry import separation_deg
from skyrotor.mount.reach import bearing
from skyrotor.setup.planned_pass import PlannedPass
from skyrotor.sky.look import look
from skyrotor.sky.targets.shifted import ahead_s
from skyrotor.station.activities.activity import Activity
from skyrotor.station.activities.following import Following
from skyrotor.station.controller import Controller
from skyrotor.station.inhibits import Fault, Held, NoContact, Stowed
from skyrotor.station.rotator.axis import RotatorAxis
from skyrotor.station.status import (
    AxisStatus,
    HoldState,
    SimulatedStatus,
    SiteStatus,
    Status,
    TrackingStatus,
)


def take_snapshot(controller: Controller, commanded_by: str | None) -> Status:
    """Return the core's status, to which features may add."""
    setup, tracking, rotator = controller.setup, controller.tracking, controller.rotator
    now_s, shafts_deg = controller.measured_s(), rotator.angles_deg
    sky_deg = setup.alignment.to_sky(*shafts_deg)
    mode, sentence = controller.describe(now_s)
    activity, now = controller.activity, controller.clock.now()
    tracked = _pass(controller, tracking, tracking.planned, now_s) if tracking else None
    fault, hold = controller.inhibits.get(Fault), controller.inhibits.get(Held)
    hold_state = _hold_state(controller)
    if hold_state == "stopping" and not fault:
        sentence = "held, but it may still be moving"
    return Status(
        time_s=now_s,
        mode=mode,
        activity=sentence,
        target=tracking.target.name if tracking else None,
        azimuth_deg=shafts_deg[0],
        elevation_deg=shafts_deg[1],
        sky_azimuth_deg=sky_deg[0],
        sky_elevation_deg=sky_deg[1],
        bearing_deg=bearing(setup.mount, shafts_deg),
        beamwidth_deg=setup.config.antenna.beamwidth_deg,
        fault=fault.text if fault else None,
        warnings=controller.warnings.all(),
        auto=controller.auto,
        suspended=controller.scheduler.suspended_status(now),
        commanded_by=commanded_by,
        azimuth_axis=_axis(controller, rotator.azimuth),
        elevation_axis=_axis(controller, rotator.elevation),
        tracking=tracked,
        simulated=_simulated(controller, tracked),
        held=hold.text if hold else None,
        wind_stow=controller.storage.holds.value.wind,
        recognised=activity.recognised if isinstance(activity, Following) else None,
        site=SiteStatus(*setup.position) if setup.position else None,
        hold_state=hold_state,
        following=_pass(controller, activity, activity.recognised_pass, now_s),
        next_pass=controller.scheduler.next_pass_status(now),
        revision=controller.setups.revision,
    )


def _hold_state(controller: Controller) -> HoldState | None:
    """People climb the mast on "still", so any doubt makes it "stopping"."""
    if (hold := controller.inhibits.get(Held)) is None:
        return None
    if isinstance(hold, Stowed):
        return "stow"
    may_move = any(axis.may_be_moving for axis in controller.rotator.axes.values())
    return "stopping" if may_move or controller.inhibits.get(NoContact) else "still"


def _axis(controller: Controller, axis: RotatorAxis) -> AxisStatus:
    config, report = controller.setup.config.axes[axis.name], axis.report
    trim = controller.tracking.trim if controller.tracking else controller.context.offset
    encoder = controller.encoders.get(axis.name)
    slip = controller.count_errors.last_slips.get(axis.name)
    return AxisStatus(
        rate_deg_s=report.rate_deg_s,
        moving=report.moving,
        min_deg=config.min_deg,
        max_deg=config.max_deg,
        park_deg=config.parks_at_deg,
        max_speed_deg_s=config.max_speed_deg_s,
        referenced=report.referenced,
        has_home_switch=axis.has_home_switch,
        limit_switch=report.limit,
        lost_steps=report.lost_steps,
        trim_deg=trim.on(axis.name),
        offset_deg=controller.context.offset.on(axis.name),
        encoder_deg=encoder.angle_deg if encoder else None,
        slips=encoder.slips if encoder else None,
        last_slip_s=slip.time_s if slip else None,
        last_slip_deg=slip.by_deg if slip else None,
    )


def _pass(
    controller: Controller, activity: Activity, planned: PlannedPass | None, now_s: float
) -> TrackingStatus | None:
    if planned is None:
        return None
    with contextlib.suppress(SkyrotorError):  # decayed just now; the tick deals with that
        seen = look(planned.target, controller.setup.site, now_s)
        return TrackingStatus(
            azimuth_deg=seen.azimuth_deg,
            elevation_deg=seen.elevation_deg,
            range_km=seen.range_km,
            range_rate_km_s=seen.range_rate_km_s,
            up=planned.starts_s <= controller.clock.now().utc_s <= planned.ends_s,
            error_deg=activity.error_deg(now_s),
            rise_s=planned.sky_pass.rise_s,
            set_s=planned.sky_pass.set_s,
            peak_elevation_deg=planned.sky_pass.peak_elevation_deg,
            plan=planned.plan.summary,
            shift_s=None
            if planned.target.epoch_s is None
            else ahead_s(controller.context.shifts.apply(planned.target)),
            starts_s=planned.starts_s,
            ends_s=planned.ends_s if math.isfinite(planned.ends_s) else None,
        )
    return None


def _simulated(controller: Controller, tracked: TrackingStatus | None) -> SimulatedStatus | None:
    azimuth_deg, elevation_deg = (axis.simulated_deg for axis in controller.rotator.report.axes)
    if azimuth_deg is None or elevation_deg is None:
        return None
    if tracked is None:
        return SimulatedStatus(azimuth_deg, elevation_deg, None)
    beam = controller.setup.simulated_alignment.to_sky(azimuth_deg, elevation_deg)
    error_deg = separation_deg(*beam, tracked.azimuth_deg, tracked.elevation_deg)
    return SimulatedStatus(azimuth_deg, elevation_deg, error_deg)
