"""From `--config`, `--elements` and `--site` to what a one-shot command works with."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from skyrotor.catalog.age import age_warning
from skyrotor.catalog.catalog import Catalog
from skyrotor.config.load import validate
from skyrotor.config.locate import existing_config, read_toml
from skyrotor.config.model import Config
from skyrotor.config.sections import StationConfig
from skyrotor.errors import SkyrotorError, printable, quoted
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup, element_sources, stored_fix
from skyrotor.sky.target import Target, TargetError
from skyrotor.state.alignment import load_alignment
from skyrotor.typed import parse_position

_POSITION_KEYS = ("latitude_deg", "longitude_deg", "locator", "altitude_m", "gpsd", "horizon")


def warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def gather_config(
    given: Path | None, elements: list[Path] | None, site: str | None, *, needs_site: bool = True
) -> Config:
    if any(file.parts[:1] in (("http:",), ("https:",)) for file in elements or ()):
        raise SkyrotorError(
            "--elements takes a file, not a URL. Put the URL in [elements] sources and run "
            "`skyrotor catalog --update`."
        )
    path = existing_config(given)
    table: dict[str, Any] = read_toml(path) if path else {"state_dir": str(_user_state_dir())}
    if site is None and path is None:
        if needs_site:
            raise SkyrotorError(
                "Your position is not known. Give --site LAT,LON or a locator, "
                "or write a config with `skyrotor init`."
            )
        site = "0,0"
    station, sources = table.get("station", {}), table.get("elements", {})
    if site is not None and isinstance(station, dict):
        kept = {key: value for key, value in station.items() if key not in _POSITION_KEYS}
        table["station"] = kept | parse_site(site)
    if elements and isinstance(sources, dict):
        table["elements"] = sources | {"sources": [str(file.absolute()) for file in elements]}
    return validate(table, path or Path("the options"))


def _user_state_dir() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "skyrotor"


def load_setup(
    given: Path | None,
    elements: list[Path] | None,
    site: str | None,
    *,
    needs_site: bool = True,
    aligned: bool = False,
) -> Setup:
    config = gather_config(given, elements, site, needs_site=needs_site)
    catalog = element_sources(config).load(strict=True)
    alignment = load_alignment(Path(config.state_dir)).alignment if aligned else Alignment()
    setup = Setup(config, catalog, alignment, fix=stored_fix(config))
    if needs_site and config.station.skyline and config.station.skyline.question:
        warn(printable(config.station.skyline.question))
    if needs_site and setup.position is None:
        raise SkyrotorError(
            "Your position is not known, as gpsd has not given a fix yet. "
            "Let the daemon run until it has one, or give --site LAT,LON or a locator."
        )
    return setup


def warn_of_sources(catalog: Catalog) -> None:
    for note in catalog.notes:
        warn(note)


def find_targets(setup: Setup, words: Sequence[str], time_s: float) -> list[Target]:
    """Find targets, and warn of old elements. No words at all stands for every satellite."""
    about_satellites = True
    try:
        targets = [setup.catalog.find_typed(word) for word in words]
        about_satellites = not targets or any(target.norad_id or target.key for target in targets)
    finally:
        if about_satellites:  # whoever asks for the Moon need not hear of element files
            warn_of_sources(setup.catalog)
    for target in targets:
        if warning := age_warning(target, time_s, setup.config.elements.max_age_days):
            warn(warning)
        if target.caveat:
            warn(target.caveat)
    return targets


def warn_if_cut_short(
    target: Target, start_s: float, end_s: float, done: str = "was searched"
) -> None:
    """A search stops where the orbit does, and that must not look like a quiet spell."""
    causes = []
    for from_s in (start_s, end_s):  # a table may be short at both ends
        try:
            target.require(from_s, end_s)
        except TargetError as error:
            causes.append(str(error))
    if causes:
        warn(f"Only part of that time {done}: {' '.join(dict.fromkeys(causes))}")


def find_target(setup: Setup, word: str, time_s: float) -> Target:
    return find_targets(setup, [word], time_s)[0]


def parse_site(text: str) -> dict[str, float | str]:
    """Return the keys of `[station]` that say the same."""
    keys: dict[str, float | str] = {"locator": text.strip()}
    if not re.fullmatch(r"(?i)[a-z]{2}\w*", text.strip()):
        try:
            keys = {key: round(value, 8) for key, value in parse_position(text)._asdict().items()}
        except SkyrotorError as error:
            raise SkyrotorError(f"--site {error}") from error
    try:
        StationConfig.model_validate(keys)
    except ValidationError as error:
        raise SkyrotorError(
            f"--site {quoted(text)} is not a place on Earth. Give latitude (-90 to 90), longitude "
            "(-180 to 180) and optionally metres, as in 40.316,-74.514,30, or a locator: FN20rh."
        ) from error
    return keys
