"""A ground track on a map of the world."""

import json
from importlib.resources import files

import numpy as np

from skyrotor.plot import svg
from skyrotor.sky.arrays import Array
from skyrotor.sky.site import Site
from skyrotor.sky.times import human_time

_SIZE = 984, 580
_LEFT, _TOP, _SCALE = 56, 80, 2.5  # pixels to a degree


def cut_at_antimeridian(longitudes_deg: Array, latitudes_deg: Array) -> list[Array]:
    """Return lines of (longitude, latitude) rows, each run on to the edge where it is cut."""
    points = np.column_stack([longitudes_deg, latitudes_deg])
    cuts = np.flatnonzero(np.abs(np.diff(longitudes_deg)) > 180) + 1
    lines = np.split(points, cuts)
    for n, cut in enumerate(cuts):
        (x_0, y_0), (x_1, y_1) = points[cut - 1 : cut + 1]
        edge = np.copysign(180, x_0)
        across = x_1 + 2 * edge - x_0
        y = y_0 + (y_1 - y_0) * (edge - x_0) / across if across else y_0
        lines[n] = np.vstack([lines[n], [edge, y]])
        lines[n + 1] = np.vstack([[-edge, y], lines[n + 1]])
    return lines


def ground_chart(
    title: str, times_s: Array, longitudes_deg: Array, latitudes_deg: Array, site: Site | None
) -> str:
    lines = [_place(*line.T) for line in cut_at_antimeridian(longitudes_deg, latitudes_deg)]
    parts = [*_world(), svg.curve(lines, svg.AMBER, 2 if len(lines) < 20 else 0.8)]
    if len(lines) < 20:
        parts += [svg.arrow(*line, svg.AMBER, 0.37) for line in lines]
    marks = [(longitudes_deg[0], latitudes_deg[0], svg.GREEN, human_time(times_s[0]))]
    if times_s.size > 1:
        marks.append((longitudes_deg[-1], latitudes_deg[-1], svg.PINK, human_time(times_s[-1])))
    if site:
        marks.append(
            ((site.longitude_deg + 180) % 360 - 180, site.latitude_deg, svg.INK, "Station")
        )
    for n, (longitude_deg, latitude_deg, colour, words) in enumerate(marks):
        x, y = map(float, _place(longitude_deg, latitude_deg))
        left = _LEFT + 6 + 210 * n
        parts += [
            svg.dot(x, y, colour, 5.5),
            svg.dot(left, 562, colour, 5.5),
            svg.text(left + 12, 562, words, svg.INK),
        ]
    return svg.picture(_SIZE, title, "The point on the Earth that has it overhead", parts)


def _place(longitude_deg: float | Array, latitude_deg: float | Array) -> tuple[Array, Array]:
    return _LEFT + _SCALE * np.add(180, longitude_deg), _TOP + _SCALE * np.subtract(
        90, latitude_deg
    )


def _world() -> list[str]:
    width, height = 360 * _SCALE, 180 * _SCALE
    rings = json.loads(files(__package__).joinpath("land.json").read_bytes())["rings"]
    land = "".join(svg.path_data(*_place(ring[::2], ring[1::2])) + "z" for ring in rings)
    parts = [
        svg.tag("rect", x=_LEFT, y=_TOP, width=width, height=height, fill=svg.PANEL),
        svg.tag("path", d=land, fill=svg.LAND),
        svg.text(_LEFT + width, 562, "Coastline: Natural Earth", anchor="end", font_size=11),
    ]
    for longitude_deg in range(-180, 181, 30):
        x = _LEFT + _SCALE * (180 + longitude_deg)
        words = _degrees(longitude_deg, "WE")
        parts.append(svg.rule(x, _TOP, x, _TOP + height, svg.FAINT, opacity=0.18))
        parts.append(svg.text(x, _TOP + height + 11, words, anchor="middle", font_size=11))
    for latitude_deg in range(-60, 61, 30):
        y = _TOP + _SCALE * (90 - latitude_deg)
        parts.append(svg.rule(_LEFT, y, _LEFT + width, y, svg.FAINT, opacity=0.18))
        parts.append(
            svg.text(_LEFT - 6, y, _degrees(latitude_deg, "SN"), anchor="end", font_size=11)
        )
    return parts


def _degrees(angle_deg: int, sides: str) -> str:
    return f"{abs(angle_deg)}°{sides[angle_deg > 0] if angle_deg % 180 else ''}"
