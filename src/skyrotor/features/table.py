"""Every feature, and when it is switched on. One that is off is never imported."""

from functools import partial
from pathlib import Path

from skyrotor.config.model import Config
from skyrotor.features.hooks import Hooks, Programs
from skyrotor.features.metrics import Metrics
from skyrotor.features.report import Report
from skyrotor.station.feature import MakeFeature


def features_for(config: Config, config_path: Path) -> dict[str, MakeFeature]:
    """Return each by the name that its warnings give it. They tick and hear in this order."""
    features: dict[str, MakeFeature] = {}
    if config.radio:
        from skyrotor.features.radio.radio import Radio

        features["radio"] = Radio
    if config.signal:
        from skyrotor.features.signal.signal import Signal

        features["signal"] = partial(Signal, folder=config_path.parent)
    # Always, as a schedule can be added with no restart.
    features["hooks"] = partial(Hooks, programs=Programs(config_path.parent))
    if config.history.keep_days:
        from skyrotor.features.history.history import History

        features["history"] = History
    if config.alerts:
        from skyrotor.features.alerts.alerts import Alerts
        from skyrotor.features.alerts.sending import Sending

        features["alerts"] = partial(Alerts, sending=Sending(config_path.parent))
    if config.mqtt:
        from skyrotor.features.mqtt.mqtt import Mqtt

        features["mqtt"] = Mqtt
    features["metrics"] = Metrics  # always, as [web] can be added with no restart
    features["report"] = partial(Report, history_lines=partial(_history_lines, config))
    return features


def _history_lines(config: Config) -> list[str]:
    from skyrotor.features.history.recent import recent_lines

    return recent_lines(config)
