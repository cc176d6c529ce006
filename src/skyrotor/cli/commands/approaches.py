"""`approaches`: every minimum of a target's range."""

from skyrotor.cli.inputs import find_target, load_setup, warn_if_cut_short
from skyrotor.cli.options import (
    ConfigOption,
    ElementsOption,
    FromOption,
    HoursOption,
    JsonOption,
    SiteOption,
    TargetArgument,
    ZoneOption,
)
from skyrotor.cli.output import print_json_array, print_site, print_table, rounded
from skyrotor.cli.quantities import parse_window_s
from skyrotor.errors import printable
from skyrotor.sky.approaches import find_approaches
from skyrotor.sky.times import human_time, iso_time
from skyrotor.typed import parse_zone


def command(
    words: TargetArgument,
    start: FromOption = "now",
    hours: HoursOption = "24",
    zone_name: ZoneOption = "UTC",
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    zone = parse_zone(zone_name)
    window_s = parse_window_s(start, hours, zone)
    setup = load_setup(config, elements, site)
    target = find_target(setup, " ".join(words), window_s[0])
    found = find_approaches(target, setup.site, *window_s)
    warn_if_cut_short(target, *window_s)
    if as_json:
        print_json_array(
            {
                "time": iso_time(each.time_s),
                "range_km": rounded(each.range_km, 4),
                "azimuth_deg": rounded(each.azimuth_deg, 4),
                "elevation_deg": rounded(each.elevation_deg, 4),
            }
            for each in found
        )
    elif found:
        rows = (
            (human_time(time_s, zone), f"{km:.3f}", f"{azimuth_deg:.1f}", f"{elevation_deg:.1f}")
            for time_s, km, azimuth_deg, elevation_deg in found
        )
        print_table(("Time", "Range km", "Az°", "El°"), rows, "<>>>")
    else:
        print(f"The range of {printable(target.name)} has no minimum in that time.")
    if not as_json:
        print_site(setup.site)
