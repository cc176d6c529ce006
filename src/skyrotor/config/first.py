"""The text of a first config: first.toml, with the tables of a recipe if one is chosen."""

import re
import tomllib
from importlib import resources

from skyrotor.errors import SkyrotorError, quoted

# Each is recipes/NAME.toml, with any programs that it runs in recipes/NAME/.
RECIPES = {
    "weather": "a weather station with SatDump",
    "ic-9700": "an FM and a linear satellite with an IC-9700",
    "moon": "a dish on the Moon",
    "cubesat": "a cubesat's first week",
}
_FILES = resources.files("skyrotor.config")
_TABLE = re.compile(r"(?m)^(?:# )?\[(\w+)\]")


def find_recipe(typed: str) -> str:
    for name in RECIPES:
        if name.replace("-", "") == typed.strip().casefold().replace("-", ""):
            return name
    choices = ", ".join(f"{name} ({purpose})" for name, purpose in RECIPES.items())
    raise SkyrotorError(f"There is no recipe {quoted(typed)}. Choose one of these: {choices}.")


def first_config(recipe: str | None) -> str:
    text = _FILES.joinpath("first.toml").read_text("utf-8")
    if recipe is None:
        return text
    added = _FILES.joinpath("recipes", f"{recipe}.toml").read_text("utf-8")
    tables = set(tomllib.loads(added))
    # In first.toml a table is one paragraph. One that is commented out gives way too: it would
    # be an error once the user took the comment signs off.
    kept = [part for part in text.strip().split("\n\n") if tables.isdisjoint(_TABLE.findall(part))]
    heading = f"# The rest is the recipe for {RECIPES[recipe]}.\n# See docs/recipes/{recipe}.md."
    return "\n\n".join([*kept, heading, added])


def recipe_programs(recipe: str) -> dict[str, bytes]:
    """Return the programs that belong beside the recipe's config, by their names."""
    folder = _FILES.joinpath("recipes", recipe)
    files = sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else []
    return {file.name: file.read_bytes() for file in files}
