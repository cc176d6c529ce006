"""What rotctld tells of the rotator: its state, its abilities and its status flags."""

from skyrotor import __version__
from skyrotor.remote.peer import Travel, decimals
from skyrotor.station.status import Status

INFO = f"skyrotor {__version__}"
_MODEL = 2  # Hamlib's number for a rotator on the network
_LIMITS = ("Minimum Azimuth", "Maximum Azimuth", "Minimum Elevation", "Maximum Elevation")
_ABILITIES = ("set Position", "get Position", "Stop", "Park", "Reset", "Move", "get Info")


def dump_state(travel: Travel, protocol: int, *, labelled: bool) -> list[str]:
    limits = {key: decimals(deg, 6) for key, deg in travel._asdict().items()}
    ending = ["rot_type=AzEl", "done"]
    if labelled:
        head = [f"rotctld Protocol Ver: {protocol}", f"Rotor Model: {_MODEL}"]
        lines = [f"{label}: {deg}" for label, deg in zip(_LIMITS, limits.values(), strict=True)]
        return [*head, *lines, *(["South Zero: 0", *ending] if protocol else [])]
    lines = [str(protocol), str(_MODEL), *limits.values()]
    if protocol:
        # Hamlib 4.0 to 4.5.0 reads the bare limits and discards the rest; later ones skip them.
        lines += [*(f"{key}={deg}" for key, deg in limits.items()), "south_zero=0", *ending]
    return lines


def dump_caps(travel: Travel) -> list[str]:
    facts = {
        "Caps dump for model": str(_MODEL),
        "Model name": "skyrotor",
        "Mfg name": "skyrotor",
        "Backend version": __version__,
        "Rot type": "Az-El",
        "Get level": "SPEED(1..100/1)",
        "Set level": "SPEED(1..100/1)",
        "Min Azimuth": decimals(travel.min_az, 2),
        "Max Azimuth": decimals(travel.max_az, 2),
        "Min Elevation": decimals(travel.min_el, 2),
        "Max Elevation": decimals(travel.max_el, 2),
        **{f"Can {ability}": "Y" for ability in (*_ABILITIES, "get Status")},
    }
    lines = [f"{label}:" + "\t" * (2 if len(label) < 15 else 1) + v for label, v in facts.items()]
    return [*lines, "", "Overall backend warnings: 0"]


def status_flags(status: Status) -> str:
    azimuth, elevation = status.azimuth_axis, status.elevation_axis
    flags = {
        "BUSY": status.mode == "homing",
        "MOVING": azimuth.moving or elevation.moving,
        "MOVING_AZ": azimuth.moving,
        "MOVING_LEFT": azimuth.rate_deg_s < 0,
        "MOVING_RIGHT": azimuth.rate_deg_s > 0,
        "MOVING_EL": elevation.moving,
        "MOVING_UP": elevation.rate_deg_s > 0,
        "MOVING_DOWN": elevation.rate_deg_s < 0,
        "LIMIT_UP": elevation.limit_switch > 0,
        "LIMIT_DOWN": elevation.limit_switch < 0,
        "LIMIT_LEFT": azimuth.limit_switch < 0,
        "LIMIT_RIGHT": azimuth.limit_switch > 0,
        "OVERLAP_RIGHT": status.azimuth_deg > azimuth.min_deg + 360.1,
    }
    return "".join(f"{flag} " for flag, raised in flags.items() if raised)
