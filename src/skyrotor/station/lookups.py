"""Answers to `where`, `catalog`, `switches` and `time`. They change nothing."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

from skyrotor.catalog.age import age_days, age_warning, is_stale
from skyrotor.catalog.catalog import Entry
from skyrotor.config.model import Config
from skyrotor.drive.interface import Report
from skyrotor.errors import quoted
from skyrotor.setup.setup import Setup
from skyrotor.sky.look import look
from skyrotor.sky.target import Target
from skyrotor.sky.targets.shifted import unshifted
from skyrotor.sky.times import human_time
from skyrotor.station.clock import UNSYNCHRONISED_S, Clock
from skyrotor.station.status import Status, direction

_MOST_LISTED = 20  # fits a terminal, and takes about a second at 9600 baud


def where_it_points(status: Status) -> str:
    lines = [f"shafts at {direction(status.azimuth_deg, status.elevation_deg)}"]
    beam = f"beam in the sky at {direction(status.sky_azimuth_deg, status.sky_elevation_deg)}"
    if not (status.azimuth_axis.referenced and status.elevation_axis.referenced):
        beam += ", but that is a guess, as a shaft's angle is unknown"
    if seen := status.tracking:
        target = direction(seen.azimuth_deg, seen.elevation_deg)
        lines.append(f"{status.target} in the sky at {target}")
    return "\n".join([*lines, beam])


def where_is(target: Target, setup: Setup, now_s: float) -> str:
    seen, config = look(target, setup.site, now_s), setup.config
    lines = []
    if warning := age_warning(unshifted(target), now_s, config.elements.max_age_days):
        lines.append(f"warning: {warning}")
    if caveat := unshifted(target).caveat:
        lines.append(f"warning: {caveat}")
    if math.isfinite(seen.range_km):
        lines.append(f"range {seen.range_km:,.0f} km, changing by {seen.range_rate_km_s:+.3f} km/s")
    skyline, state = setup.site.skyline, "up"
    if seen.elevation_deg < config.station.min_elevation_deg:
        state = "below the horizon" if seen.elevation_deg < 0 else "below min_elevation_deg"
    elif skyline and seen.elevation_deg < skyline.elevation_deg(seen.azimuth_deg):
        state = "behind the skyline"
    place = direction(seen.azimuth_deg, seen.elevation_deg)
    return "\n".join([*lines, f"{target.name} is {state}, at {place}"])


def list_catalog(setup: Setup, word: str, now_s: float) -> str:
    """Slow for a large catalogue, so it runs in a worker."""
    catalog, entries = setup.catalog, setup.catalog.entries(word)
    lines = [_catalog_line(entry, setup.config, now_s) for entry in entries[:_MOST_LISTED]]
    if not word:
        own = "".join(f", {name}" for name in list(setup.config.targets)[:_MOST_LISTED])
        lines.append(f"always there: sun, moon, the planets{own}")
    if not len(catalog):
        total = "no satellites are loaded; try `catalog update`, or check [elements] sources"
    elif word:
        total = f"{quoted(word)} matches {len(entries):,} of the {len(catalog):,} loaded"
    else:
        total = f"{len(catalog):,} loaded"
    if len(entries) > _MOST_LISTED:
        total += f"; these are the first {_MOST_LISTED}. Give part of a name: `catalog NOAA`"
    return "\n".join([*lines, total])


def _catalog_line(entry: Entry, config: Config, now_s: float) -> str:
    if entry.table_s:
        last_s = entry.table_s[1]
        remark = f"table {'until' if now_s < last_s else 'ended'} {human_time(last_s)}"
    else:
        days = age_days(entry.epoch_s, now_s)
        remark = f"elements {days:.1f} days old" if days >= 0 else f"dated {-days:.1f} days ahead"
        if entry.norad_id and is_stale(entry.epoch_s, now_s, config.elements.max_age_days):
            remark += ", so pointing may be off"
    return f"{entry.norad_id or '':>6}  {entry.name:24}  {remark}"


def list_switches(config: Config, report: Report) -> str:
    switches = [one for one in _switches(config, report) if one[1] is not None]
    if not switches:
        return "no switches are configured; `home_pin` and the limit pins would add them"
    lines = [
        f"{name:20} GPIO {pin:<2}  {'pressed' if pressed else 'not pressed'}"
        for name, pin, pressed in switches
    ]
    if report.fault:  # it may be that the switches are no longer read
        lines.append(f"fault: {report.fault}")
    names = ", ".join(name for name, _, pressed in switches if pressed)
    return "\n".join([*lines, f"pressed: {names}" if names else "none is pressed"])


def _switches(config: Config, report: Report) -> Iterator[tuple[str, int | None, bool]]:
    """Yield the name, pin and state of every switch that there could be."""
    for (name, axis), axis_report in zip(config.axes.items(), report.axes, strict=True):
        home, low, high = axis_report.switches
        yield f"{name} home", axis.home_pin, home
        yield f"{name} min limit", axis.min_limit_pin, low
        yield f"{name} max limit", axis.max_limit_pin, high
    if driver := config.driver:
        yield "emergency stop", driver.emergency_stop_pin, report.stop_button
        yield "stow input", driver.stow_pin, report.stow_input


def tell_time(clock: Clock) -> str:
    now_s, bound_s = clock.now().utc_s, clock.error_bound_s()
    lines = []
    if (local := datetime.fromtimestamp(now_s, UTC).astimezone()).utcoffset():
        lines.append(f"{local:%Y-%m-%d %H:%M:%S %Z} in this computer's time zone")
    if bound_s >= UNSYNCHRONISED_S:
        lines.append("the clock is not synchronised now; compare it with one that you trust")
    elif bound_s > 0:  # one that `--start-time` has set has no bound to tell
        lines.append(f"the clock is synchronised, to within {max(bound_s, 0.01):.2f} s")
    return "\n".join([*lines, human_time(now_s)])
