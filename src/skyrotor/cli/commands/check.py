"""`check`: validates a config, and says it back in other words so that a slip shows."""

import contextlib
import shutil
from pathlib import Path

from skyrotor.catalog.catalog import Catalog
from skyrotor.cli.checks.access import check_file_access, service_using
from skyrotor.cli.checks.computer import Computer
from skyrotor.cli.inputs import warn, warn_of_sources
from skyrotor.cli.options import ConfigOption, JsonOption
from skyrotor.cli.output import print_json
from skyrotor.config.axis import AxisConfig
from skyrotor.config.load import load_config
from skyrotor.config.locate import find_config
from skyrotor.config.model import Config
from skyrotor.config.schedule import ScheduleConfig
from skyrotor.config.sections import StationConfig
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.programs import program_name
from skyrotor.setup.setup import element_sources, stored_fix
from skyrotor.setup.sightings import why_stale
from skyrotor.state.alignment import load_alignment
from skyrotor.typed import Position


def command(given: ConfigOption = None, as_json: JsonOption = False) -> None:
    path = find_config(given)
    config = load_config(path)
    fix, catalog = stored_fix(config), element_sources(config).load()
    position = fix or config.station.position
    warn_of_sources(catalog)
    if config.station.skyline and config.station.skyline.question:
        warn(printable(config.station.skyline.question))
    computer = Computer()
    if service := service_using(computer, path):
        for finding in check_file_access(computer, config, service):
            warn(printable(f"{finding.text} {finding.remedy}"))
    if config.schedule:
        _warn_of_schedule(config.schedule, catalog, path.parent)
    _warn_of_alignment(config)
    _warn_of_targets(config, catalog)
    radio = {}
    if config.radio:
        from skyrotor.cli.checks.radio import describe_radio

        radio["Radio"] = describe_radio(config, config.radio, catalog)

    zone_lines = []
    if zones := config.zones():
        from skyrotor.cli.checks.zones import describe_zone, zone_warnings

        zone_lines = [("Keep out", describe_zone(zone)) for zone in zones.zones]
        for text in zone_warnings(config, zones):
            warn(text)

    backend = config.driver and config.driver.backend
    if as_json:
        facts = {
            "config": str(path),
            **(position._asdict() if position else dict.fromkeys(Position._fields)),
            "backend": backend,
            "satellites": len(catalog),
        }
        axes: dict[str, dict[str, float | None]] = {
            name: {"steps_per_deg": axis.steps_per_deg, "top_step_rate_hz": axis.top_step_rate}
            for name, axis in config.axes.items()
        }
        if config.through_rotctld:  # which has no steps
            axes = {name: dict.fromkeys(rates) for name, rates in axes.items()}
        print_json(facts | axes)
        return
    lines = {
        **_describe_site(config.station, fix),
        "Back end": backend or "none; `run` needs [driver]",
        "Azimuth": _describe(config.azimuth, config),
        "Elevation": _describe(config.elevation, config),
        "Elements": f"{len(catalog)} satellites",
        **radio,
        "State": config.state_dir,
    }
    for label, text in [*lines.items(), *zone_lines]:
        print(f"{label:10} {printable(text)}")
    print(f"{path} is valid.")


def _warn_of_targets(config: Config, catalog: Catalog) -> None:
    for name in config.targets:
        if caveat := catalog.find(name).caveat:
            warn(caveat)


def _warn_of_alignment(config: Config) -> None:
    """An edit of the site or the gearing may have outdated it."""
    with contextlib.suppress(SkyrotorError):  # the state folder may be another user's
        if stale := why_stale(load_alignment(Path(config.state_dir)), config):
            warn(stale)


def _warn_of_schedule(schedule: ScheduleConfig, catalog: Catalog, folder: Path) -> None:
    """Tell now what would otherwise show only when a pass is lost."""
    for word in schedule.names:
        try:
            catalog.find(word)
        except SkyrotorError as error:
            warn(f"schedule.targets: {error}")
    programs = [("on_rise", schedule.on_rise), ("on_set", schedule.on_set)]
    for rules in schedule.rules():
        programs += [
            ("targets.on_rise", rules.on_rise or ()),
            ("targets.on_set", rules.on_set or ()),
        ]
    for key, argv in dict.fromkeys(programs):
        if argv and not shutil.which(folder / argv[0] if "/" in argv[0] else argv[0]):
            warn(
                f"schedule.{key}: {quoted(program_name(argv))} is no program that can be run. "
                "There is no shell: give its path and each argument apart, as in "
                '["./record", "-g", "30"].'
            )


def _describe_site(station: StationConfig, fix: Position | None) -> dict[str, str]:
    lines = {"Site": "not known"}
    if site := fix or station.position:
        lines["Site"] = (
            f"{abs(site.latitude_deg):.4f}° {'S' if site.latitude_deg < 0 else 'N'}, "
            f"{abs(site.longitude_deg):.4f}° {'W' if site.longitude_deg < 0 else 'E'}, "
            f"{site.altitude_m:g} m"
        )
    if station.gpsd:
        lines["Site"] += ", as gpsd last gave it" if fix else "; gpsd has given no fix yet"
        if fix and fix.altitude_m == station.altitude_m:  # as after a 2D fix
            lines["Site"] += ", with the written altitude_m"
    if station.skyline:
        azimuth_deg, highest_deg = max(station.skyline.points, key=lambda point: point[1])
        lines["Skyline"] = f"highest {highest_deg:g}° at azimuth {azimuth_deg:.0f}°"
    return lines


def _describe(axis: AxisConfig, config: Config) -> str:
    if axis.is_fixed:
        return f"fixed at {axis.parks_at_deg:g}°"
    travel = f"{axis.min_deg:g}° to {axis.max_deg:g}°, park {axis.parks_at_deg:g}°"
    if config.through_rotctld:
        return f"{travel}; {axis.max_speed_deg_s:g}°/s, to within {config.tolerance_deg:g}°"
    return (
        f"{travel}; "
        f"{axis.steps_per_deg:.5g} steps/degree; top step rate {axis.top_step_rate:.0f} steps/s "
        f"at {axis.max_speed_deg_s:g}°/s"
    )
