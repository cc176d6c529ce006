"""Rewrite the reference in docs/reference/config.md from the config's models."""

import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from skyrotor.config.load import models_in
from skyrotor.config.model import Config
from skyrotor.config.restart import Restart, restart_mark

PAGE = Path(__file__).resolve().parents[1] / "docs/reference/config.md"
MARK = "<!-- Below this line, tools/config_reference.py writes the page. -->"
_INNER_TABLES = {
    "schedule": ["targets"],
    "radio": ("channels",),
    "azimuth": ["encoder"],
    "simulator": ["azimuth", "slips", "jams"],
    "signal": ["mock"],
}
_TABLE_NOTES = {
    Restart.ANY_EDIT: "Any edit of this table needs a restart.",
    Restart.ADD_OR_REMOVE: "Adding or removing this table needs a restart.",
}


def _allowed(field):
    """The choices or the range, in words; empty if anything goes."""
    kinds = (field.annotation, *get_args(field.annotation))
    choices = [f"`{json.dumps(c)}`" for k in kinds if get_origin(k) is Literal for c in get_args(k)]
    words = {"ge": "", "gt": "over ", "le": "", "lt": "under "}
    ends = {
        name: f"{word}{getattr(limit, name):,.9g}"
        for name, word in words.items()
        for limit in field.metadata
        if hasattr(limit, name)
    }
    if list(ends) == ["ge"]:
        return f"{ends['ge']} or more"
    return ", ".join(choices) or " to ".join(dict.fromkeys(ends.values()))


def _row(key, field):
    default = "required" if field.is_required() else ""
    if not field.is_required() and field.default not in (None, {}, ()):
        default = f"`{json.dumps(field.default)}`"
    sign = " †" if restart_mark(field) else ""
    return f"| `{key}`{sign} | {default} | {_allowed(field)} | {field.description} |"


def _table(title, fields, mark=None):
    note = [_TABLE_NOTES[mark], ""] if mark else []
    head = [f"### {title}", "", *note, "| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
    return [*head, *(_row(key, field) for key, field in fields.items()), ""]


def _targets(models):
    """Only each kind's keys and ranges, since docs/reference/targets.md explains them all."""
    lines = [
        "### `[targets.NAME]`",
        "",
        "[Kinds of target](targets.md) explains the keys of each `kind`.",
        "",
    ]
    for model in models:
        keys = dict(model.model_fields)
        (kind,) = get_args(keys.pop("kind").annotation)
        listed = [f"`{key}` ({_allowed(field)})".removesuffix(" ()") for key, field in keys.items()]
        lines.append(f'- **`"{kind}"`**: {", ".join(listed)}')
    return [*lines, ""]


def page():
    fields = Config.model_fields
    tables = {name: list(models_in(field.annotation)) for name, field in fields.items()}
    lines = _table("Top level", {k: f for k, f in fields.items() if len(tables[k]) != 1})
    for name, models in tables.items():
        if name == "targets":
            lines += _targets(models)
            continue
        for model in models:
            title, keys = f"`[{name}]`", model.model_fields
            if name == "keep_out":
                title = "`[[keep_out]]`"
            elif name == "elevation":
                title += ": the keys of `[azimuth]`, but for these"
                keys = {key: keys[key] for key in model.__annotations__}
            lines += _table(title, keys, restart_mark(fields[name]))
            for key in _INNER_TABLES.get(name, ()):
                (inner,) = models_in(keys[key].annotation)
                brackets = "[[{}]]" if get_origin(keys[key].annotation) is tuple else "[{}]"
                title = f"`{brackets.format(f'{name}.{key}')}`"
                lines += _table(title, inner.model_fields, restart_mark(keys[key]))
    return "\n".join([PAGE.read_text().partition(MARK)[0] + MARK, "", *lines])


if __name__ == "__main__":
    PAGE.write_text(page())
