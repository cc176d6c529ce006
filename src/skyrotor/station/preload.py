"""Imports what a config will need, so that the tick never waits for an import."""

from importlib import import_module

from skyrotor.config.model import Config


def preload(config: Config) -> None:
    """Slow: call it at the start, and in a worker before a new config is put in force."""
    needed = {
        "activities.predicting": config.clients.follow == "predict",
        "encoders.calibrating": config.has_encoders,
        "gps.position": config.station.gpsd,
        "rotator.router": config.keep_out,
    }
    for module, is_needed in needed.items():
        if is_needed:
            import_module(f"skyrotor.station.{module}")
    if zones := config.zones():
        zones.survey()
