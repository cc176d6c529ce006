"""What `passes` has found, as a table, JSON or a chart."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skyrotor.cli.output import json_time, print_table, rounded, save_picture
from skyrotor.sky.look import look
from skyrotor.sky.passes import Pass
from skyrotor.sky.times import human_time
from skyrotor.station.setup import Setup

_HEADINGS = "Target", "Rise", "Az°", "Peak", "Az°", "El°", "Set", "Az°", "Closest km"
_PLOT_POINTS = 400


class NamedPass(NamedTuple):
    """It does not hold the target: a whole catalogue of those would take too much memory."""

    name: str
    norad_id: int | None
    sky_pass: Pass


def record(named: NamedPass) -> dict[str, object]:
    name, norad_id, sky_pass = named
    return {
        "target": name,
        "norad_id": norad_id,
        "rise": json_time(sky_pass.rise_s),
        "peak": json_time(sky_pass.peak_s),
        "set": json_time(sky_pass.set_s),
        "peak_elevation_deg": rounded(sky_pass.peak_elevation_deg, 4),
        "rise_azimuth_deg": rounded(sky_pass.rise_azimuth_deg, 4),
        "peak_azimuth_deg": rounded(sky_pass.peak_azimuth_deg, 4),
        "set_azimuth_deg": rounded(sky_pass.set_azimuth_deg, 4),
        "closest_range_km": rounded(sky_pass.closest_range_km, 3),
    }


def print_pass_table(found: Sequence[NamedPass], zone: tzinfo) -> None:
    print_table(_HEADINGS, (_row(name, each, zone) for name, _, each in found), "<<><>><>>")


def _row(name: str, sky_pass: Pass, zone: tzinfo) -> tuple[str, ...]:
    rise_s = sky_pass.rise_s
    offset = None if rise_s is None else datetime.fromtimestamp(round(rise_s), zone).utcoffset()

    def after_rise(time_s: float) -> str:
        """The date and the zone are left out where those of the rise make them plain."""
        moment = datetime.fromtimestamp(round(time_s), zone)
        if rise_s is not None and time_s - rise_s < 12 * 3600 and moment.utcoffset() == offset:
            return moment.time().isoformat()
        return human_time(time_s, zone)

    return (
        name,
        _rise(sky_pass, zone),
        _whole(sky_pass.rise_azimuth_deg),
        after_rise(sky_pass.peak_s),
        _whole(sky_pass.peak_azimuth_deg),
        f"{sky_pass.peak_elevation_deg:.1f}",
        "stays up" if sky_pass.set_s is None else after_rise(sky_pass.set_s),
        _whole(sky_pass.set_azimuth_deg),
        _whole(sky_pass.closest_range_km),
    )


def _rise(sky_pass: Pass, zone: tzinfo) -> str:
    if sky_pass.rise_s is not None:
        return human_time(sky_pass.rise_s, zone)
    return "always up" if sky_pass.set_s is None else "long up"


def _whole(value: float | None) -> str:
    return "" if value is None else f"{value:.0f}"


def draw(
    path: Path,
    setup: Setup,
    found: Sequence[NamedPass],
    window_s: tuple[float, float],
    zone: tzinfo,
) -> None:
    from skyrotor.plot.passes import MOST_PASSES, SkyPath, pass_chart

    paths = []
    for name, norad_id, each in found[:MOST_PASSES]:
        target = setup.catalog.find(name if norad_id is None else str(norad_id), window_s[0])
        first_s, last_s = target.span_s(
            window_s[0] if each.rise_s is None else each.rise_s,
            window_s[1] if each.set_s is None else each.set_s,
        )
        seen = look(target, setup.site, np.linspace(first_s, last_s, _PLOT_POINTS))
        caption = f"{_rise(each, zone)}, peak {each.peak_elevation_deg:.0f}°"
        paths.append(SkyPath(name, caption, seen.azimuth_deg, seen.elevation_deg))
    names = {named.name for named in found}
    title = f"Passes of {found[0].name}" if len(names) == 1 else "Passes"
    subtitle = f"From {setup.site.latitude_deg:.3f}°, {setup.site.longitude_deg:.3f}°"
    if len(found) > len(paths):
        subtitle += f"; the first {len(paths)} of {len(found):,}"
    save_picture(path, pass_chart(title, f"{subtitle}. Each is numbered near its rise.", paths))
