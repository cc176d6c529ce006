"""`approaches`: every minimum of a target's range."""

from datetime import tzinfo

from skyrotor.cli.inputs import find_target, warn_if_cut_short
from skyrotor.cli.output import print_json_array, print_table, rounded
from skyrotor.errors import printable
from skyrotor.sky.approaches import find_approaches
from skyrotor.sky.times import human_time, iso_time
from skyrotor.station.setup import Setup


def show_approaches(
    setup: Setup, word: str, window_s: tuple[float, float], zone: tzinfo, as_json: bool
) -> None:
    target = find_target(setup, word, window_s[0])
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
