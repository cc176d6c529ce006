"""`orbit`: the conic that an Earth satellite is on, and its state vector."""

from typing import Annotated

import typer

from skyrotor.cli.inputs import find_target, load_setup
from skyrotor.cli.options import (
    TIME_HELP,
    ConfigOption,
    ElementsOption,
    JsonOption,
    SiteOption,
    TargetArgument,
)
from skyrotor.cli.output import json_time, print_facts, print_json
from skyrotor.cli.quantities import parse_instant_s
from skyrotor.sky.targets.two_body import describe_orbit
from skyrotor.sky.times import human_time


def command(
    words: TargetArgument,
    at: Annotated[str, typer.Option("--at", metavar="TIME", help=TIME_HELP)] = "now",
    config: ConfigOption = None,
    elements: ElementsOption = None,
    site: SiteOption = None,
    as_json: JsonOption = False,
) -> None:
    time_s = parse_instant_s(at)
    setup = load_setup(config, elements, site, needs_site=False)
    target = find_target(setup, " ".join(words), time_s)
    orbit = describe_orbit(target, time_s)
    if as_json:
        names = {"target": target.name, "norad_id": target.norad_id}
        times = {"time": json_time(time_s), "epoch": json_time(target.source_at(time_s).epoch_s)}
        print_json({**names, **times, **orbit._asdict()})
        return
    facts = {
        "Period": _shown(
            "{:.4f} min ({:.5f} rev/day)", orbit.period_min, orbit.mean_motion_rev_day
        ),
        "Perigee": f"{orbit.perigee_km:.3f} km",
        "Apogee": _shown("{:.3f} km", orbit.apogee_km),
        "Semi-major axis": _shown("{:.3f} km", orbit.semi_major_axis_km),
        "Eccentricity": f"{orbit.eccentricity:.7f}",
        "Inclination": f"{orbit.inclination_deg:.4f}°",
        "Ascending node": f"{orbit.raan_deg:.4f}°",
        "Argument of perigee": f"{orbit.arg_perigee_deg:.4f}°",
        "Mean anomaly": _shown("{:.4f}°", orbit.mean_anomaly_deg),
        "True anomaly": f"{orbit.true_anomaly_deg:.4f}°",
        "Position": "{:.3f}, {:.3f}, {:.3f} km".format(*orbit.position_km),
        "Velocity": "{:.6f}, {:.6f}, {:.6f} km/s".format(*orbit.velocity_km_s),
    }
    print_facts(f"{target.name} at {human_time(time_s)}: osculating, in the frame of date", facts)


def _shown(layout: str, *values: float | None) -> str:
    return "none: the orbit is open" if None in values else layout.format(*values)
