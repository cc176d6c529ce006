"""A scan's map: the signal level over a square of sky, as coloured cells."""

from collections.abc import Sequence

import numpy as np

from skyrotor.plot import svg

_SIDE = 420
_LEFT, _TOP = svg.MARGIN + 48, 84
_BAR_LEFT, _BAR_WIDTH, _BAR_STEPS = _LEFT + _SIDE + 24, 18, 42
# From dark blue to pale yellow. It brightens all the way, so it also reads without colour.
_RAMP = np.array([(22, 35, 58), (48, 84, 150), (60, 170, 170), (245, 176, 49), (255, 250, 215)])


def signal_map(
    target: str,
    subtitle: str,
    across_deg: Sequence[float],
    up_deg: Sequence[float],
    levels_db: Sequence[Sequence[float | None]],
) -> str:
    """Return the SVG file. The arguments are those of the event `ScanFinished`."""
    heard = [level for row in levels_db for level in row if level is not None]
    low_db, high_db = (min(heard), max(heard)) if heard else (0.0, 0.0)
    span_db = max(high_db - low_db, 1.0)  # so that mere noise does not look like a source
    width, height = _SIDE / len(across_deg), _SIDE / len(up_deg)
    cells = [
        svg.tag(
            "rect",
            svg.title(f"{across:+.2f}°, {up:+.2f}°: {level_db:.1f} dB"),
            x=_LEFT + column * width,
            y=_TOP + _SIDE - (row + 1) * height,
            width=width,
            height=height,
            fill=_colour((level_db - low_db) / span_db),
        )
        for row, (up, levels) in enumerate(zip(up_deg, levels_db, strict=True))
        for column, (across, level_db) in enumerate(zip(across_deg, levels, strict=True))
        if level_db is not None
    ]
    middle_x, middle_y, bottom = _LEFT + _SIDE / 2, _TOP + _SIDE / 2, _TOP + _SIDE
    parts = [
        svg.tag("g", "\n".join(cells), shape_rendering="crispEdges"),
        svg.tag("rect", x=_LEFT, y=_TOP, width=_SIDE, height=_SIDE, fill="none", stroke=svg.GRID),
        svg.rule(middle_x - 8, middle_y, middle_x + 8, middle_y, svg.PINK, stroke_width=2),
        svg.rule(middle_x, middle_y - 8, middle_x, middle_y + 8, svg.PINK, stroke_width=2),
        svg.text(_LEFT + width / 2, bottom + 16, f"{across_deg[0]:+.1f}°", anchor="middle"),
        svg.text(
            _LEFT + _SIDE - width / 2, bottom + 16, f"{across_deg[-1]:+.1f}°", anchor="middle"
        ),
        svg.text(middle_x, bottom + 16, "left and right of the cross", anchor="middle"),
        svg.text(_LEFT - 8, bottom - height / 2, f"{up_deg[0]:+.1f}°", anchor="end"),
        svg.text(_LEFT - 8, _TOP + height / 2, f"{up_deg[-1]:+.1f}°", anchor="end"),
        svg.text(_LEFT - 8, middle_y, "up", anchor="end"),
        *_colour_bar(low_db, span_db),
    ]
    return svg.picture((_BAR_LEFT + 116, bottom + 44), f"Signal round {target}", subtitle, parts)


def _colour(fraction: float) -> str:
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(fraction, stops, part)):02x}" for part in _RAMP.T)


def _colour_bar(low_db: float, span_db: float) -> list[str]:
    step = _SIDE / _BAR_STEPS
    bands = [
        svg.tag(
            "rect",
            x=_BAR_LEFT,
            y=_TOP + _SIDE - (band + 1) * step,
            width=_BAR_WIDTH,
            height=step + 0.5,
            fill=_colour((band + 0.5) / _BAR_STEPS),
        )
        for band in range(_BAR_STEPS)
    ]
    x = _BAR_LEFT + _BAR_WIDTH + 8
    return bands + [
        svg.text(x, _TOP + _SIDE * (1 - part), f"{low_db + part * span_db:.1f} dB")
        for part in (0, 0.5, 1)
    ]
