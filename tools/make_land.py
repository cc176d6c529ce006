"""Make src/skyrotor/plot/land.json from the npm package world-atlas.

npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
python tools/make_land.py package/land-110m.json src/skyrotor/plot/land.json
"""

import json
import sys
from itertools import accumulate, groupby, pairwise
from pathlib import Path

CREDIT = (
    "Natural Earth 1:110m land (public domain), "
    "from world-atlas 2.0.2 (ISC licence, copyright 2013-2019 Michael Bostock)"
)


def rings_of(topology):
    """Decode TopoJSON: arcs of quantised differences, which a negative index runs backwards."""
    (x_step, y_step), (x_0, y_0) = (topology["transform"][key] for key in ("scale", "translate"))
    arcs = [
        [
            (x * x_step + x_0, y * y_step + y_0)
            for x, y in accumulate(arc, lambda a, b: (a[0] + b[0], a[1] + b[1]))
        ]
        for arc in topology["arcs"]
    ]
    for polygon in topology["objects"]["land"]["geometries"][0]["arcs"]:
        for ring in polygon:
            yield [point for i in ring for point in (arcs[i] if i >= 0 else arcs[~i][::-1])]


def unwrapped(ring):
    """Let longitude run on past 180. Antarctica, which goes right round, is closed by the pole."""
    points = [ring[0]]
    for x, y in ring[1:]:
        points.append((x + 360 * round((points[-1][0] - x) / 360), y))
    if abs(points[-1][0] - points[0][0]) > 180:
        points += [(points[-1][0], -90), (points[0][0], -90), points[0]]
    return points


def clipped(ring, edge):
    """Keep the part of a closed ring that is on the map's side of a meridian."""
    kept = []
    for (x_0, y_0), (x_1, y_1) in pairwise(ring):
        if (x_0 / edge < 1) != (x_1 / edge < 1):
            kept.append((edge, y_0 + (y_1 - y_0) * (edge - x_0) / (x_1 - x_0)))
        if x_1 / edge < 1:
            kept.append((x_1, y_1))
    return kept + kept[:1]


def flat_rings(topology):
    for ring in map(unwrapped, rings_of(topology)):
        for shift in (-360, 0, 360):
            part = clipped(clipped([(x + shift, y) for x, y in ring], 180), -180)
            points = [point for point, _ in groupby((round(x, 1), round(y, 1)) for x, y in part)]
            if len({x for x, _ in points}) > 1:
                yield [value if value % 1 else int(value) for point in points for value in point]


if __name__ == "__main__":
    source, destination = map(Path, sys.argv[1:])
    land = {"credit": CREDIT, "rings": list(flat_rings(json.loads(source.read_text())))}
    destination.write_text(json.dumps(land, separators=(",", ":")) + "\n")
