"""`init`: writes a first config."""

import json
import os
import re
from pathlib import Path
from typing import Annotated

import typer

from skyrotor.cli.inputs import parse_site, warn
from skyrotor.cli.options import ConfigOption, SiteOption
from skyrotor.cli.output import describe_site
from skyrotor.config.first import RECIPES, find_recipe, first_config, recipe_programs
from skyrotor.config.locate import user_config
from skyrotor.config.sections import StationConfig
from skyrotor.errors import SkyrotorError
from skyrotor.files import write_atomically

RecipeOption = Annotated[
    str | None,
    typer.Option("--recipe", metavar="NAME", help=f"Start from a recipe: {', '.join(RECIPES)}."),
]


def command(
    given: ConfigOption = None, site: SiteOption = None, recipe: RecipeOption = None
) -> None:
    recipe = None if recipe is None else find_recipe(recipe)
    path = given or Path(os.environ.get("SKYROTOR_CONFIG") or user_config())
    if os.path.lexists(path):
        raise SkyrotorError(
            f"{path} exists and is left as it is. To start afresh, rename it and run this again. "
            "To keep both, name another file with --config."
        )
    text = first_config(recipe)
    if site is not None:
        keys = {"altitude_m": 0} | parse_site(site)
        lines = "".join(f"{key} = {json.dumps(keys[key])}\n" for key in sorted(keys))
        text = re.sub(r"(?ms)^latitude_deg.*?^altitude_m[^\n]*\n", lambda _: lines, text)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SkyrotorError(
            f"Cannot make {path.parent}: {error.strerror}. Name another file with --config."
        ) from error
    # The config comes last, so that `init` can be run again if a program could not be written.
    for name, program in (recipe_programs(recipe) if recipe else {}).items():
        _write_program(path.with_name(name), program)
    write_atomically(path, text.encode())
    place = (
        "" if site is None else f", for {describe_site(StationConfig.model_validate(keys).site())}"
    )
    print(f"Wrote {path}{place}")
    if site is None:
        print("Put your position in it, then run `skyrotor check`.")
    page = f"docs/recipes/{recipe}.md" if recipe else "docs/start/install.md"
    print(f"It starts on the simulated rotator. {page} has the next steps.")


def _write_program(path: Path, program: bytes) -> None:
    if os.path.lexists(path):
        print(f"Kept {path}, which was there already")
        return
    write_atomically(path, program)
    try:
        path.chmod(0o755)
    except OSError as error:
        warn(f"Cannot make {path} executable: {error.strerror}. Move it to a disk that allows it.")
    print(f"Wrote {path}")
