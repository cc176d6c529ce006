"""A crooked mount built from scipy's rotations, sharing no code with the alignment model."""

import numpy as np
from scipy.spatial.transform import Rotation


def beam_deg(truth, shaft_az_deg, shaft_el_deg):
    """Where a mount with the faults in `truth` points. x is east, y north and z up."""

    def about(axis, angle_deg):
        return Rotation.from_euler(axis, np.reshape(angle_deg, (-1, 1)), degrees=True)

    turned = (
        Rotation.from_rotvec([-truth.tilt_north_deg, truth.tilt_east_deg, 0], degrees=True)
        * about("z", -(np.asarray(shaft_az_deg) + truth.azimuth_offset_deg))
        * about("y", truth.skew_deg)
        * about("x", np.asarray(shaft_el_deg) + truth.elevation_offset_deg)
        * about("z", -truth.collimation_deg)
    )
    east, north, up = turned.apply([0, 1, 0]).T
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(
        np.arctan2(up, np.hypot(east, north))
    )
