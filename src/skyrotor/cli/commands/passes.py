"""`passes`: when targets rise, peak and set."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from skyrotor.catalog.age import is_stale
from skyrotor.cli.inputs import find_targets, load_setup, warn, warn_if_cut_short
from skyrotor.cli.options import (
    ConfigOption,
    ElementsOption,
    FromOption,
    HoursOption,
    JsonOption,
    PlotOption,
    SiteOption,
    ZoneOption,
)
from skyrotor.cli.output import (
    describe_site,
    json_time,
    print_json_array,
    print_site,
    print_table,
    progress,
    rounded,
    save_picture,
)
from skyrotor.cli.quantities import parse_min_peak_deg, parse_window_s
from skyrotor.errors import SkyrotorError, printable
from skyrotor.setup.setup import Setup, target_key
from skyrotor.sky.constants import DAY_S
from skyrotor.sky.look import look
from skyrotor.sky.passes import REACH_S, Pass, find_all_passes, next_pass
from skyrotor.sky.target import Target, TargetError
from skyrotor.sky.times import human_time
from skyrotor.state.alignment import load_alignment
from skyrotor.typed import parse_zone

_HEADINGS = "Target", "Rise", "Az°", "Peak", "Az°", "El°", "Set", "Az°", "Closest km"
_PLOT_POINTS = 400
MOST_SATELLITE_DAYS = 250_000
_MOST_NOTES = 5


class NamedPass(NamedTuple):
    """It does not hold the target: a whole catalogue of those would take too much memory."""

    name: str
    norad_id: int | None
    sky_pass: Pass
    key: str  # finds it in the catalogue


class Question(NamedTuple):
    words: list[str]  # none means every satellite
    start_s: float
    end_s: float
    min_peak_deg: float
    zone: tzinfo


def command(
    targets: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TARGET]...", help="Default: every satellite that is loaded."),
    ] = None,
    start: FromOption = "now",
    hours: HoursOption = "24",
    min_peak: Annotated[
        str | None, typer.Option(metavar="DEGREES", help="Leave out passes that peak lower.")
    ] = None,
    zone: ZoneOption = "UTC",
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    times_zone = parse_zone(zone)
    window_s = parse_window_s(start, hours, times_zone)
    question = Question(targets or [], *window_s, parse_min_peak_deg(min_peak), times_zone)
    show_passes(load_setup(config, elements, site), question, plot, as_json)


def show_passes(setup: Setup, question: Question, plot: Path | None, as_json: bool) -> None:
    named = list(dict.fromkeys(find_targets(setup, question.words, question.start_s)))
    targets, count = (named, len(named)) if named else _every_satellite(setup, question)
    found, without, errors = _search(setup, question, targets, count)
    if len(errors) == count == len(named):
        raise SkyrotorError("\n".join(errors))
    with_passes = {(each.name, each.norad_id) for each in found}
    for target in named:
        if (target.name, target.norad_id) in with_passes:  # the others get a sentence of their own
            ends_s = _extent_s(found, target) if target.bounded else []
            warn_if_cut_short(
                target, min([question.start_s, *ends_s]), max([question.end_s, *ends_s])
            )
    for error in errors[:_MOST_NOTES]:
        warn(f"Skipped: {error}")
    if len(errors) > _MOST_NOTES:
        warn(f"Skipped {len(errors) - _MOST_NOTES:,} more that have no orbit at that time.")

    if plot and found:
        draw(plot, setup, found, (question.start_s, question.end_s), question.zone)
    elif plot:
        warn("There is no pass to draw.")
    if as_json:
        print_json_array(map(record, found))
    else:
        print_pass_table(found, question.zone)
    remarks = [_why_none(setup, question, target) for target in without]
    if not (found or named):
        remarks.append(f"No satellite has a pass{_as_asked(question)}.")
    for remark in remarks:
        (warn if as_json else print)(remark)
    if not as_json:
        print_site(setup.site)


def _extent_s(found: Sequence[NamedPass], target: Target) -> list[float]:
    """Return times just outside its passes, which show whether one stops where its table does."""
    own = [each.sky_pass for each in found if each.key == target_key(target)]
    rises_s = [each.rise_s - 2 for each in own if each.rise_s is not None]
    return rises_s + [each.set_s + 2 for each in own if each.set_s is not None]


def _every_satellite(setup: Setup, question: Question) -> tuple[Iterable[Target], int]:
    """Return the satellites, made only as the search takes them, and how many there are."""
    sets = setup.catalog.search("", question.start_s)
    satellites, count = setup.catalog.satellites()
    if not count:
        raise SkyrotorError(
            "No satellites are loaded. Run `skyrotor catalog --update`, give --elements FILE, "
            "or name a target such as moon."
        )
    if count * (question.end_s - question.start_s) > MOST_SATELLITE_DAYS * DAY_S:
        raise SkyrotorError(
            f"That is too long a search for {count:,} satellites. Name the ones that you "
            f"want, or give --hours {MOST_SATELLITE_DAYS * 24 // count} or less."
        )
    max_age_days = setup.config.elements.max_age_days
    if old := sum(is_stale(each.epoch_s, question.start_s, max_age_days) for each in sets):
        warn(
            f"The elements of {old:,} of the {len(sets):,} satellites are more than "
            f"{max_age_days:g} days from that time, so their passes may be off. "
            "`skyrotor catalog` shows their ages."
        )
    return satellites, count


def _search(
    setup: Setup, question: Question, targets: Iterable[Target], count: int
) -> tuple[list[NamedPass], list[Target], list[str]]:
    """Return the passes in order of rise, the named targets with none, and why any were skipped."""
    found, without, errors = [], [], []
    mask_deg = setup.config.station.min_elevation_deg
    answers = find_all_passes(targets, setup.site, question.start_s, question.end_s, mask_deg)
    with progress("Searching", count) as advance:
        for target, passes, error in answers:
            high = [each for each in passes if each.peak_elevation_deg >= question.min_peak_deg]
            found += [
                NamedPass(target.name, target.norad_id, each, target_key(target)) for each in high
            ]
            if error:
                errors.append(str(error))
            elif question.words and not high:
                without.append(target)
            advance(1)
    found.sort(key=lambda n: -math.inf if n.sky_pass.rise_s is None else n.sky_pass.rise_s)
    return found, without, errors


def _as_asked(question: Question) -> str:
    peak = f" that peaks at {question.min_peak_deg:g}° or more" * (question.min_peak_deg > -90)
    return f"{peak} in that time"


def _why_none(setup: Setup, question: Question, target: Target) -> str:
    name, mask_deg = printable(target.name), setup.config.station.min_elevation_deg
    none = f"{name} has no pass{_as_asked(question)}."
    try:
        later = next_pass(target, setup.site, question.start_s, mask_deg)
    except TargetError as error:
        return f"{none} {error}"
    if later is None:
        mask = f"{mask_deg:g}°" + " and the skyline" * bool(setup.site.skyline)
        return f"{name} never rises above {mask} here (searched {REACH_S / DAY_S:g} days)."
    if later.rise_s is not None and later.rise_s > question.end_s:
        return f"{none} It next rises at {human_time(later.rise_s, question.zone)}."
    return none


def record(named: NamedPass) -> dict[str, object]:
    name, norad_id, sky_pass, _ = named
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
    print_table(_HEADINGS, (_row(name, each, zone) for name, _, each, _ in found), "<<><>><>>")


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
    from skyrotor.plot.obstacles import outline_obstacles
    from skyrotor.plot.sky_chart import MOST_PASSES, SkyPath, pass_chart

    paths = []
    for name, _, each, key in found[:MOST_PASSES]:
        target = setup.catalog.find(key)
        first_s, last_s = target.span_s(
            window_s[0] if each.rise_s is None else each.rise_s,
            window_s[1] if each.set_s is None else each.set_s,
        )
        seen = look(target, setup.site, np.linspace(first_s, last_s, _PLOT_POINTS))
        caption = f"{_rise(each, zone)}, peak {each.peak_elevation_deg:.0f}°"
        paths.append(SkyPath(name, caption, seen.azimuth_deg, seen.elevation_deg))
    names = {named.name for named in found}
    title = f"Passes of {found[0].name}" if len(names) == 1 else "Passes"
    subtitle = f"From {describe_site(setup.site)}"
    if len(found) > len(paths):
        subtitle += f"; the first {len(paths)} of {len(found):,}"
    subtitle += ". Each is numbered near its rise."
    zones = setup.config.zones()
    alignment = load_alignment(Path(setup.config.state_dir)).alignment if zones else setup.alignment
    obstacles = outline_obstacles(setup.site.skyline, zones, alignment)
    save_picture(path, pass_chart(title, subtitle, paths, obstacles))
