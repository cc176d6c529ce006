"""Models of how two popular trackers steer a rotator. They are not those programs.

Each was written from a description of its source, with its default settings, and is given a
rotator that is waiting at the rise and has no serial delay, dead band or backlash.
"""

import math

import numpy as np

STEP_S = 0.25
_CYCLE = 4  # steps between commands: both send once a second
_THRESHOLD_DEG = 5.0


def satdump(mount, azimuth_deg, elevation_deg):
    """Sends the present position. Its optional use of the overlap is turned on."""
    commands_deg = azimuth_deg.copy()
    if mount.azimuth.max_deg - mount.azimuth.min_deg > 360 and _crosses_stop(azimuth_deg):
        other_end_deg = azimuth_deg[0] if 90 < azimuth_deg[-1] < 270 else azimuth_deg[-1]
        if other_end_deg < 90:
            commands_deg[azimuth_deg <= 90] += 360
        else:
            commands_deg[azimuth_deg >= 270] -= 360
        outside = (commands_deg < mount.azimuth.min_deg) | (commands_deg > mount.azimuth.max_deg)
        commands_deg[outside] = azimuth_deg[outside]
    track = np.stack([commands_deg, elevation_deg], axis=1).tolist()
    return _run(mount, track, lambda k, shafts_deg, command_deg: track[k])


def gpredict(mount, azimuth_deg, elevation_deg):
    """When an axis is 5° off, sends the position 5° ahead. Flips a pass that crosses the stop."""
    if mount.elevation.max_deg >= 180 and _crosses_stop(azimuth_deg):
        azimuth_deg, elevation_deg = (azimuth_deg + 180) % 360, 180 - elevation_deg
    track = np.stack([azimuth_deg, elevation_deg], axis=1).tolist()

    def far(one, other):
        return max(abs(one[0] - other[0]), abs(one[1] - other[1])) > _THRESHOLD_DEG

    def decide(k, shafts_deg, command_deg):
        if not far(track[k], shafts_deg):
            return command_deg
        lead = len(track) - 1 - k
        change = max(lead / 2, _CYCLE)
        while change > _CYCLE / 4:
            ahead = k + max(round(lead), 0)
            lead += -change if ahead >= len(track) or far(track[ahead], track[k]) else change
            change /= 2
        return track[min(k + max(round(lead), 0), len(track) - 1)]

    return _run(mount, track, decide)


def _crosses_stop(azimuth_deg):
    return np.abs(np.diff(azimuth_deg)).max() > 180


def _run(mount, track, decide):
    """The shaft angles of a rotator that goes to each command as fast as it can."""
    axes, rates = (mount.azimuth, mount.elevation), [0.0, 0.0]
    shafts_deg, command_deg, history = list(track[0]), track[0], []
    for k in range(len(track)):
        history.append(tuple(shafts_deg))
        if k % _CYCLE == 0:
            command_deg = decide(k, shafts_deg, command_deg)
        for i, axis in enumerate(axes):
            gap_deg = min(max(command_deg[i], axis.min_deg), axis.max_deg) - shafts_deg[i]
            change = axis.max_accel_deg_s2 * STEP_S
            stoppable = math.sqrt(change**2 / 4 + 2 * axis.max_accel_deg_s2 * abs(gap_deg))
            speed = min(stoppable - change / 2, abs(gap_deg) / STEP_S, axis.max_speed_deg_s)
            rates[i] = min(max(math.copysign(speed, gap_deg), rates[i] - change), rates[i] + change)
            shafts_deg[i] += rates[i] * STEP_S
    return np.array(history).T
