"""Which edits of the config a running daemon can take up."""

from pathlib import Path
from typing import Any

from skyrotor.config.axis import Axis
from skyrotor.config.load import validate
from skyrotor.config.model import Config

_LIVE_AXIS_KEYS = {
    "min_deg",
    "max_deg",
    "park_deg",
    "max_speed_deg_s",
    "max_accel_deg_s2",
    "release_at_rest",
}
_FIXED_AXIS_KEYS = [key for key in Axis.model_fields if key not in _LIVE_AXIS_KEYS]
_FIXED_KEYS = {
    "driver": ["backend", "emergency_stop_pin", "emergency_stop_switch"],
    "azimuth": _FIXED_AXIS_KEYS,
    "elevation": _FIXED_AXIS_KEYS,
}


def live_part(old: Config, new: Config, path: Path) -> tuple[Config, list[str]]:
    """Return `new` with the old pins and gearing, and the keys that wait for a restart."""
    table: dict[str, Any] = new.model_dump(exclude_unset=True, exclude={"targets"})
    table |= {"targets": new.targets, "state_dir": old.state_dir}
    waiting = ["state_dir"] if new.state_dir != old.state_dir else []
    for name, keys in _FIXED_KEYS.items():
        before, after = getattr(old, name), getattr(new, name)
        for key in keys:
            if getattr(before, key, None) != getattr(after, key, None):
                waiting.append(f"{name}.{key}")
                table[name] = (table.get(name) or {}) | {key: getattr(before, key)}
    # The mixture is checked again: a new speed may be too much for the old gearing.
    return (validate(table, path) if waiting else new), waiting
