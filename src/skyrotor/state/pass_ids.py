"""pass-ids.json: the ids that recent and coming passes were given, so that they keep them."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, FiniteFloat

from skyrotor.errors import SkyrotorError
from skyrotor.state.value import strictly
from skyrotor.stored import Format

_FILE_NAME = "pass-ids.json"
_FORMAT = Format(1, "Delete that file.", limit_bytes=10_000_000)


class KnownPass(NamedTuple):
    pass_id: str
    target_key: str
    target_name: str
    rise_s: FiniteFloat


KnownPasses = tuple[KnownPass, ...]


class _Saved(BaseModel):
    passes: KnownPasses


def load_passes(state_dir: Path) -> KnownPasses:
    with suppress(SkyrotorError):  # nearly every id can be worked out again
        saved = _FORMAT.load(state_dir / _FILE_NAME, strictly(_Saved))
        return saved.passes if saved else ()
    return ()


def save_passes(state_dir: Path, passes: KnownPasses) -> None:
    _FORMAT.save(state_dir / _FILE_NAME, {"passes": passes})
