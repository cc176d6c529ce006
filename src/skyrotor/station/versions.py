"""Refusing a stored JSON file that a later release wrote."""

from pathlib import Path

from pydantic import BaseModel

from skyrotor.errors import SkyrotorError


class NewerFormatError(SkyrotorError):
    """The file is from a later release, and must not be overwritten."""


class _Header(BaseModel):
    version: int


def refuse_newer(path: Path, data: bytes, known_version: int, remedy: str) -> None:
    """Raises pydantic's ValidationError if the data has no version at all."""
    if _Header.model_validate_json(data).version > known_version:
        raise NewerFormatError(f"{path} is from a newer skyrotor. {remedy}")
