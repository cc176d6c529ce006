"""Loading a config file, with errors that name the file, the key, the value and the remedy."""

import difflib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from skyrotor.config.locate import beside, read_toml
from skyrotor.config.model import Config
from skyrotor.config.restart import Restart, restart_mark
from skyrotor.config.secrets import may_be_secret, without_urls
from skyrotor.config.sections import ROTCTLD_KEYS
from skyrotor.errors import SkyrotorError, printable

_MOST_PROBLEMS = 10
_REMEDIES = {
    "model_type": "must be a table. Write it as [{key}], with its keys below.",
    "dict_type": "must be a table. Write it as [{key}], with its keys below.",
    "tuple_type": 'must be a list. Put it in square brackets, as in ["a", "b"].',
    "string_type": 'must be text. Put it in "double quotes".',
    "int_parsing": "must be a whole number. Write it in digits.",
    "string_too_short": "is empty. Give a value, or leave the key out.",
    "string_pattern_mismatch": "holds a NUL character. Give plain text.",
}
_MACHINE_TABLES = ("driver", "azimuth", "elevation")


def load_config(path: Path) -> Config:
    return validate(read_toml(path), path)


def validate(table: Mapping[str, Any], path: Path) -> Config:
    """Check a table read from `path`, and make the paths in it absolute."""
    try:
        config = Config.model_validate(table)
    except ValidationError as error:
        # An unknown key is often why another is missing, so it goes first.
        details = sorted(error.errors(), key=lambda d: d["type"] != "extra_forbidden")
        # A list whose only item is refused also counts as too short, which would mislead.
        details = [d for d in details if not (d["type"] == "too_short" and d["input"])] or details
        details = [d for d in details[:100] if not _is_only_misspelt(d, details[:100])]
        problems = [line for d in details for line in _explain(d, table).split("\n")]
        lines = [printable(f"{path}: {line}") for line in dict.fromkeys(problems)]
        raise SkyrotorError("\n".join(lines[:_MOST_PROBLEMS])) from error
    try:
        station = config.station.with_skyline(path)
    except SkyrotorError as error:
        raise SkyrotorError(printable(f"{path}: station.horizon: {error}")) from error
    return _with_absolute_paths(config.model_copy(update={"station": station}), path)


def _is_only_misspelt(detail: ErrorDetails, details: list[ErrorDetails]) -> bool:
    """Whether a key is missing because its table has it under an unknown name that is near it."""
    if detail["type"] != "missing":
        return False
    unknown = [
        str(other["loc"][-1]).lower()
        for other in details
        if other["type"] == "extra_forbidden" and other["loc"][:-1] == detail["loc"][:-1]
    ]
    if detail["loc"][:2] == ("schedule", "targets"):  # its one needed key has many likely names
        return bool(unknown)
    return bool(difflib.get_close_matches(str(detail["loc"][-1]), unknown, cutoff=0.75))


def _with_absolute_paths(config: Config, path: Path) -> Config:
    sources = tuple(s if "://" in s else str(beside(path, s)) for s in config.elements.sources)
    changes: dict[str, Any] = {
        "state_dir": str(beside(path, config.state_dir)),
        "elements": config.elements.model_copy(update={"sources": sources}),
    }
    if config.radio:
        lists = tuple(s if "://" in s else str(beside(path, s)) for s in config.radio.transmitters)
        changes["radio"] = config.radio.model_copy(update={"transmitters": lists})
    if config.mqtt and config.mqtt.ca_file:
        ca_file = str(beside(path, config.mqtt.ca_file))
        changes["mqtt"] = config.mqtt.model_copy(update={"ca_file": ca_file})
    if config.serial:
        port = str(beside(path, config.serial.port))
        changes["serial"] = config.serial.model_copy(update={"port": port})
    return config.model_copy(update=changes)


def _explain(detail: ErrorDetails, table: Mapping[str, Any]) -> str:
    kind, value = detail["type"], detail["input"]
    names = _written_keys(detail["loc"], table)
    key = ".".join(names)
    message = detail["msg"].removeprefix("Value error, ")
    if kind == "missing":
        if isinstance(detail["loc"][-1], int):
            return f"{_setting(key, value)}: too few items. Give all of them."
        which = "".join(f" from item {at + 1}" for at in detail["loc"] if isinstance(at, int))
        return f"{'.'.join([*names, str(detail['loc'][-1])])} is missing{which}. Add it."
    if kind == "extra_forbidden":
        return f"{_setting(key, value)}: unknown key. {_suggestion(names, detail['loc'])}"
    if kind == "value_error" and detail["loc"][-1:] == ("[key]",):  # the name, not its value
        return f"{key}: {message}"
    if kind != "value_error":
        message = _remedy(detail, names) or f"{message}. Correct it."
    return f"{_setting(key, value)}: {message}" if names else message


def _remedy(detail: ErrorDetails, names: list[str]) -> str | None:
    kind = detail["type"]
    if names == ["version"]:
        return "this release reads version 1. Upgrade skyrotor."
    if kind.startswith(("greater_than", "less_than")):
        bound = detail["msg"].removeprefix("Input should be ")
        if names[-1].endswith(("_pin", "_pins")):
            return "no such pin. Use BCM (GPIO) numbers from 0 to 27, not header positions."
        return f"out of range. Give a value {bound}."
    if kind == "too_long" and (sizes := detail.get("ctx", {})).get("max_length", 0) >= 100:
        return f"that is too many. The limit is {sizes['max_length']:,}: keep those that you use."
    if kind == "too_short" and not detail["input"]:
        return "is empty. Give at least one item."
    return _REMEDIES[kind].format(key=".".join(names)) if kind in _REMEDIES else None


def _written_keys(location: tuple[int | str, ...], table: Any) -> list[str]:
    """Return the keys that are in the file, leaving out pydantic's labels for union members."""
    names = []
    for part in location:
        if isinstance(table, Mapping) and part in table:
            names.append(printable(str(part)[:60]))
            table = table[part]
        elif isinstance(table, list) and isinstance(part, int) and part < len(table):
            table = table[part]
    return names


def _setting(key: str, value: Any) -> str:
    if isinstance(value, dict) or may_be_secret(key.split("."), value):
        return key
    text = without_urls(json.dumps(value, default=str, ensure_ascii=False)[:4000])
    return f"{key} = {text if len(text) <= 80 else text[:77] + '...'}"


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the table models that a field's type can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)


def _suggestion(names: list[str], location: tuple[int | str, ...]) -> str:
    tables = {name: list(models_in(f.annotation)) for name, f in Config.model_fields.items()}
    models = [Config] if len(names) == 1 else tables[names[0]]
    if len(names) == 3 and names[0] != "targets":  # a table within a table
        inner = [m.model_fields[names[1]] for m in models if names[1] in m.model_fields]
        models = [model for field in inner for model in models_in(field.annotation)] or models
    if names[0] == "targets":
        kinds = [
            m for m in models if set(get_args(m.model_fields["kind"].annotation)) & {*location}
        ]
        models = kinds or models
    known = sorted({key for model in models for key in model.model_fields})
    wrong = names[-1].lower()
    in_rules = names[:2] == ["schedule", "targets"]
    if in_rules and wrong in tables["schedule"][0].model_fields:
        return "It belongs in [schedule] itself, for all targets."
    if wrong not in known and f"{wrong}_deg" not in known and not in_rules:
        if wrong in Config.model_fields:
            return "It belongs at the top of the file, before any table."
        for name, others in tables.items():
            if name != names[0] and any(wrong in other.model_fields for other in others):
                return f"It belongs in [{name}]."
    nearest = difflib.get_close_matches(wrong, known, n=1)
    nearest = nearest or [key for key in known if key.startswith(wrong)]
    return f"Did you mean {nearest[0]}?" if nearest else f"The keys here are {', '.join(known)}."


def live_part(old: Config, new: Config, path: Path) -> tuple[Config, list[str]]:
    """Return as much of `new` as a running daemon can take up, and the keys that must wait.

    Those are the edited fields that have a mark from `config.restart`. They keep their old values.
    """
    table: dict[str, Any] = new.model_dump(exclude_unset=True, exclude={"targets"})
    table["targets"] = new.targets
    waiting = []
    for name, field in Config.model_fields.items():
        before, after, mark = getattr(old, name), getattr(new, name), restart_mark(field)
        came_or_went = (before is None) != (after is None)
        if (mark is Restart.ANY_EDIT and before != after) or (mark and came_or_went):
            waiting.append(f"[{name}]" if any(models_in(field.annotation)) else name)
            is_table = isinstance(before, BaseModel)
            table[name] = before.model_dump(exclude_unset=True) if is_table else before
            continue
        for key, old_value in _marked_edits(before, after):
            if name == "driver" and key in ROTCTLD_KEYS and not old.through_rotctld:
                continue  # the running drive does not use them
            waiting.append(f"{name}.{key}")
            table[name] = (table.get(name) or {}) | {key: old_value}

    # Four cases in which an edit of one key would change what another key means.
    if old.through_rotctld != new.through_rotctld:  # the two kinds of drive share few keys
        waiting = [key for key in waiting if key.partition(".")[0] not in _MACHINE_TABLES]
        waiting.append("driver.backend")
        for name in _MACHINE_TABLES:
            table[name] = getattr(old, name).model_dump(exclude_unset=True)
    elif old.through_rotctld:  # an unset tolerance follows the beamwidth, which is live
        if old.tolerance_deg != new.tolerance_deg and "driver.tolerance_deg" not in waiting:
            waiting.append("driver.tolerance_deg")
        table["driver"]["tolerance_deg"] = old.tolerance_deg
    if old.elevation.fixed_deg != new.elevation.fixed_deg:  # it also sets the travel
        table["elevation"] = old.elevation.model_dump(exclude_unset=True)
    for name, axis in old.axes.items():  # for coils, microsteps chooses the pattern on the pins
        same_steps = axis.steps_per_full_step == new.axes[name].steps_per_full_step
        if (axis.coil_pins or new.axes[name].coil_pins) and not same_steps:
            waiting.append(f"{name}.microsteps")
            table[name] = (table.get(name) or {}) | {"microsteps": axis.microsteps}

    # The mixture is checked again: a new speed may be too much for an old pulse_us.
    return (validate(table, path) if waiting else new), waiting


def _marked_edits(before: object, after: object) -> Iterator[tuple[str, Any]]:
    """Yield each marked key that differs between two versions of a table, with its old value.

    A table that is absent is None. Its keys count as unset, and its lists as empty.
    """
    present = before or after
    if not isinstance(present, BaseModel):
        return
    for key, field in type(present).model_fields.items():
        if (mark := restart_mark(field)) is None:
            continue
        unset = () if field.default == () else None
        was, now = getattr(before, key, unset), getattr(after, key, unset)
        if was != now and (mark is Restart.ANY_EDIT or None in (was, now)):
            yield key, getattr(before, key, field.default)
