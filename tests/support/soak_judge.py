"""The soak's outside judge: by Skyfield, what the schedule owes and whether the beam was on it."""

import numpy as np
from skyfield.api import wgs84

from tests.support.crooked import beam_deg
from tests.support.reference import SITE, quick_time, separation_deg
from tests.support.sky import de421

SAMPLE_S = 10
_LEAST_PIECE_S = 60
_CHUNK = 4320


def _directions_deg(satellites, times_s):
    """Return the azimuths and elevations of each satellite, and last of the Moon."""
    time, site = quick_time(times_s), wgs84.latlon(*SITE)
    seen = [(satellite - site).at(time) for satellite in satellites]
    seen.append((de421()["moon"] - de421()["earth"] - site).at(time))
    angles = (one.altaz() for one in seen)
    return np.array([(az.degrees, el.degrees) for el, az, _ in angles], np.float32)


def stretches(chosen):
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return [slice(*pair) for pair in edges.reshape(-1, 2)]


def _pieces(up, taken):
    """Return what is left of each pass, if it is the whole pass or long enough."""
    wholes = stretches(up)
    return [
        piece
        for piece in stretches(up & ~taken)
        if piece in wholes or (piece.stop - piece.start) * SAMPLE_S >= _LEAST_PIECE_S
    ]


class Judge:
    """It follows the manual's rules for the schedule, and shares no code with skyrotor.

    It knows only that a handover takes up to `slew_s`. Whether a short piece of a pass is worth
    tracking can hang on the real slew. The time of such a piece is owed to no target.
    """

    def __init__(self, satellites, start_s, seconds, skyline, min_peak_deg, slew_s):
        times_s = start_s + np.arange(0.0, seconds, SAMPLE_S)
        pieces = np.split(times_s, range(_CHUNK, len(times_s), _CHUNK))
        sky = np.concatenate([_directions_deg(satellites, piece) for piece in pieces], axis=2)
        self.sky_deg = sky  # by place in the list, then azimuth or elevation, then sample
        self.owed = np.full(len(times_s), -1)  # the place in the list of the target
        self.target_deg = np.zeros((2, len(times_s)))
        surely_taken, maybe_taken = np.zeros((2, len(times_s)), bool)
        gap = round(slew_s / SAMPLE_S)
        for rank, (azimuth, elevation) in enumerate(sky):
            up = elevation > np.interp(azimuth, *np.transpose(skyline), period=360)
            for whole in stretches(up):
                up[whole] = elevation[whole].max() >= min_peak_deg
            owed, possible = _pieces(up, maybe_taken), _pieces(up, surely_taken)
            for piece in owed:
                self.owed[piece], surely_taken[piece] = rank, True
                self.target_deg[:, piece] = azimuth[piece], elevation[piece]
            for piece in possible:
                maybe_taken[max(piece.start - gap, 0) : piece.stop + gap] = True
        self.scheduled = self.owed >= 0
        self.of_satellites = self.scheduled & (self.owed < len(satellites))

    def in_beam(self, mount, shafts_deg, beamwidth_deg):
        errors_deg = separation_deg(*beam_deg(mount, *shafts_deg), *self.target_deg)
        return self.scheduled & (errors_deg <= beamwidth_deg / 2)
