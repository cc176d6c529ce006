"""Which keys differ between two configs."""

from collections.abc import Iterator

from pydantic import BaseModel

from skyrotor.config.model import Config


def changed_keys(old: Config, new: Config) -> tuple[str, ...]:
    """A table that has come or gone is named as a whole."""
    keys = list(_differences("", old, new))
    if old.station.skyline != new.station.skyline:  # its file may have changed, and not its name
        keys.append("station.horizon")
    return tuple(dict.fromkeys(keys))


def _differences(prefix: str, old: BaseModel, new: BaseModel) -> Iterator[str]:
    for name in type(new).model_fields:
        before, after = getattr(old, name), getattr(new, name)
        if isinstance(before, BaseModel) and type(before) is type(after):
            yield from _differences(f"{prefix}{name}.", before, after)
        elif before != after:
            yield f"{prefix}{name}"
