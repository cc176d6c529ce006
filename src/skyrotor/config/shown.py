"""A config as text that is safe to show: TOML, with every secret hidden."""

import json
import re
from collections.abc import Iterator
from typing import Any

from skyrotor.catalog.downloads.policy import shown_url
from skyrotor.config.model import Config
from skyrotor.config.secrets import HIDDEN, PROGRAM_KEYS, SECRET_KEYS
from skyrotor.errors import SkyrotorError, printable, quoted


def config_text(
    config: Config, table: str | None = None, *, defaults: bool = False, rough_place: bool = False
) -> str:
    """Return the whole config, or one of its tables, with every secret hidden.

    It has the keys that the file sets, and with `defaults` the others too. With `rough_place` the
    station's place is given only to a degree, for a text that will be made public.
    """
    tables = config.model_dump(exclude_unset=not defaults, exclude_none=True, warnings=False)
    if rough_place:
        tables["station"] = _roughly(tables["station"])
    if table is not None:
        if table not in Config.model_fields:
            known = ", ".join(Config.model_fields)
            raise SkyrotorError(f"The config has no table {quoted(table)}. It has {known}.")
        if table not in tables:
            return f"# [{table}] is not in the config"
        tables = {table: tables[table]}
    return "\n".join(map(printable, _lines([], _hidden("", tables)))).strip()


def _roughly(station: dict[str, Any]) -> dict[str, Any]:
    rough: dict[str, Any] = {
        key: round(station[key]) for key in ("latitude_deg", "longitude_deg") if key in station
    }
    if "locator" in station:
        rough["locator"] = station["locator"].strip()[:4]  # a square of 2° by 1°
    if "altitude_m" in station:  # an exact height would narrow the place down, in hills
        rough["altitude_m"] = round(station["altitude_m"] / 100) * 100
    return station | rough


def _hidden(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _hidden(name, inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        if key in PROGRAM_KEYS and value:
            program = _hidden("", value[0].split(" ")[0])  # a whole command may be in one string
            return [program, *[HIDDEN] * (len(value) - 1)]
        return [_hidden(key, item) for item in value]
    if key in SECRET_KEYS:
        return HIDDEN
    return shown_url(value) if isinstance(value, str) and "://" in value else value


def _lines(path: list[str], table: dict[str, Any]) -> Iterator[str]:
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    if path and (len(inner) < len(table) or not table):
        yield from ("", f"[{'.'.join(map(_key, path))}]")
    yield from (f"{_key(k)} = {_value(value)}" for k, value in table.items() if k not in inner)
    for key, value in inner.items():
        yield from _lines([*path, key], value)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, default=str, ensure_ascii=False)
