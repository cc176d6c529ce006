"""`plan`: what the rotator would do about a target's next pass, starting from park."""

from typing import NamedTuple

import numpy as np

from skyrotor.cli.inputs import find_target, load_setup
from skyrotor.cli.options import (
    ConfigOption,
    ElementsOption,
    FromOption,
    JsonOption,
    PlotOption,
    SiteOption,
    TargetArgument,
)
from skyrotor.cli.output import (
    json_time,
    print_json,
    print_site,
    print_table,
    rounded,
    save_picture,
)
from skyrotor.cli.quantities import parse_instant_s
from skyrotor.errors import printable
from skyrotor.mount.geometry import separation_deg
from skyrotor.mount.planning.plan import Shafts
from skyrotor.setup.planned_pass import PlannedPass, plan_next_pass
from skyrotor.setup.setup import Setup
from skyrotor.sky.arrays import Array
from skyrotor.sky.look import look
from skyrotor.sky.times import human_time

_TABLE_ROWS = 11
_PLOT_POINTS = 3000


class _Path(NamedTuple):
    times_s: Array
    target_deg: tuple[Array, Array]
    shafts_deg: tuple[Array, Array]
    beam_deg: tuple[Array, Array]


def command(
    words: TargetArgument,
    start: FromOption = "now",
    plot: PlotOption = None,
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    start_s = parse_instant_s(start)
    setup = load_setup(config, elements, site, aligned=True)
    target = find_target(setup, " ".join(words), start_s)
    park_deg = setup.config.park_deg
    planned = plan_next_pass(target, setup, Shafts(start_s, park_deg))
    if plot:
        from skyrotor.plot.obstacles import outline_obstacles
        from skyrotor.plot.pointing import pointing_chart

        # The slew from park would dwarf the error that the plan is about.
        caught_s = min(planned.plan.start_s + planned.plan.slew_in_s, planned.plan.end_s)
        times_s, target_deg, _, beam_deg = _sample(setup, planned, caught_s, _PLOT_POINTS)
        title, beamwidth_deg = f"{target.name}, planned", setup.mount.beamwidth_deg
        obstacles = outline_obstacles(setup.site.skyline, setup.config.zones(), setup.alignment)
        picture = pointing_chart(title, times_s, target_deg, beam_deg, beamwidth_deg, obstacles)
        save_picture(plot, picture)
    if as_json:
        print_json(_record(planned))
        return
    print(f"{printable(planned.describe(start_s))}\n")
    times_s, target_deg, shafts_deg, beam_deg = _sample(
        setup, planned, planned.plan.start_s, _TABLE_ROWS
    )
    columns = times_s, *target_deg, *shafts_deg, separation_deg(*target_deg, *beam_deg)
    rows = (
        [human_time(time_s), *(f"{angle_deg:z.1f}" for angle_deg in angles_deg)]
        for time_s, *angles_deg in np.transpose(columns).tolist()
    )
    print_table(("Time", "Az°", "El°", "Shaft az°", "Shaft el°", "Error°"), rows, "<>>>>>")
    if planned.plan.end_s < planned.ends_s:
        print("\nIt is still up after that. The daemon plans the rest as it goes.")
    print_site(setup.site)


def _sample(setup: Setup, planned: PlannedPass, from_s: float, count: int) -> _Path:
    times_s = np.linspace(from_s, planned.plan.end_s, count)
    seen, shafts_deg = look(planned.target, setup.site, times_s), planned.plan.sample(times_s)
    target_deg = seen.azimuth_deg, seen.elevation_deg
    return _Path(times_s, target_deg, shafts_deg, setup.alignment.to_sky(*shafts_deg))


def _record(planned: PlannedPass) -> dict[str, object]:
    plan = planned.plan
    return {
        "target": planned.target.name,
        "norad_id": planned.target.norad_id,
        "summary": plan.summary,
        "start": json_time(plan.start_s),
        "end": json_time(plan.end_s),
        "peak_elevation_deg": rounded(planned.sky_pass.peak_elevation_deg, 4),
        "max_error_deg": rounded(plan.worst_error_deg, 4),
        "seconds_outside_beam": rounded(plan.outside_beam_s, 2),
        "seconds_to_catch_up": rounded(plan.slew_in_s, 2),
        "flipped": bool(plan.flipped),
        "start_shafts_deg": [rounded(deg, 4) for deg in plan.angles_at(plan.start_s)],
        "end_shafts_deg": [rounded(deg, 4) for deg in plan.angles_at(plan.end_s)],
    }
