"""Configs for tests, as tables that are written out as TOML."""

import json

from tests.support.reference import SITE

FAST = {"gear_ratio": 9, "max_speed_deg_s": 60, "max_accel_deg_s2": 120}  # 40 steps a degree


def config_tables(**changes):
    """A mock rotator at the reference site, with no element source, and so never a download."""
    tables = {
        "station": dict(
            zip(("latitude_deg", "longitude_deg", "altitude_m"), SITE, strict=True),
            refraction="none",
        ),
        "driver": {"backend": "mock"},
        "elements": {"sources": []},
    }
    for name, change in changes.items():
        tables[name] = tables.get(name, {}) | change if isinstance(change, dict) else change
    return {name: table for name, table in tables.items() if table is not None}


def _value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, default=str)


def write_config(folder, **changes):
    return write_tables(folder / "config.toml", config_tables(**changes))


def write_tables(path, tables):
    lines = []
    for name, table in sorted(tables.items(), key=lambda item: isinstance(item[1], dict)):
        if isinstance(table, dict):
            lines += [f"[{name}]", *(f"{json.dumps(k)} = {_value(v)}" for k, v in table.items())]
        else:
            lines.append(f"{name} = {_value(table)}")
    path.write_text("\n".join(lines) + "\n")
    return path
