"""The message by which Home Assistant (2024.11 or later) discovers the station as one device."""

import json
import re
import zlib
from typing import Any, get_args

from skyrotor import __version__
from skyrotor.config.mqtt import MqttConfig
from skyrotor.station.status import Mode

_ANGLE = {"unit_of_measurement": "°", "suggested_display_precision": 1}
_IF_KNOWN = (
    "if value_json.azimuth_axis.referenced and value_json.elevation_axis.referenced else None"
)
# Each is a name, a Jinja expression on the status, and more keys. Home Assistant takes None for
# "unknown", and refuses a state of more than 255 characters.
_SENSORS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "azimuth": ("Azimuth", f"value_json.sky_azimuth_deg | round(1) {_IF_KNOWN}", _ANGLE),
    "elevation": ("Elevation", f"value_json.sky_elevation_deg | round(1) {_IF_KNOWN}", _ANGLE),
    "mode": ("Mode", "value_json.mode", {"device_class": "enum", "options": get_args(Mode)}),
    "activity": ("Activity", "value_json.activity[:250]", {}),
    "target": ("Target", "(value_json.target or 'none')[:250]", {}),
    "rise": (
        "Target rises",
        "value_json.tracking.rise if value_json.tracking else None",
        {"device_class": "timestamp"},
    ),
    "problem": (
        "Problem",
        "(value_json.fault or value_json.warnings | join(' ') or 'none')[:250]",
        {},
    ),
}
_BINARY_SENSORS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "fault": ("Fault", "value_json.fault", {"device_class": "problem"}),
    "warning": ("Warning", "value_json.warnings", {"device_class": "problem"}),
    "held": ("Held or stowed", "value_json.held", {}),
    "schedule": ("Following the schedule", "value_json.auto", {}),
}
_BUTTONS = {  # by console word
    "stop": "Stop",
    "park": "Park",
    "stow": "Stow",
    "hold": "Hold",
    "release": "Release",
    "auto": "Follow the schedule",
}


def station_id(topic: str) -> str:
    """Return a name in letters, digits and _ that differs for each topic.

    It has at most 23 characters, which every broker must accept as a client's id.
    """
    letters = re.sub(r"[^A-Za-z0-9]", "", topic)[-14:]
    return f"{letters}_{zlib.crc32(topic.encode()):08x}"


def discovery_message(config: MqttConfig) -> tuple[str, str]:
    """Return the topic and the payload."""
    device = station_id(config.topic)
    components: dict[str, dict[str, Any]] = {}

    def add(key: str, platform: str, name: str, **more: Any) -> None:
        components[key] = {
            "platform": platform,
            "unique_id": f"{device}_{key}",
            "name": name,
        } | more

    for key, (name, value, more) in _SENSORS.items():
        add(key, "sensor", name, value_template=f"{{{{ {value} }}}}", **more)
    for key, (name, value, more) in _BINARY_SENSORS.items():
        template = f"{{{{ 'ON' if {value} else 'OFF' }}}}"
        add(key, "binary_sensor", name, value_template=template, **more)
    for word, name in _BUTTONS.items():
        if config.commands:
            add(word, "button", name, command_topic=f"{config.topic}/command", payload_press=word)
        else:  # this removes a button that an earlier run has announced
            components[word] = {"platform": "button"}
    message = {
        "device": {
            "identifiers": [device],
            "name": config.topic,
            "model": "Antenna rotator",
            "sw_version": __version__,
        },
        "origin": {"name": "skyrotor", "sw_version": __version__},
        "state_topic": f"{config.topic}/status",
        "availability_topic": f"{config.topic}/online",
        "components": components,
    }
    return f"{config.discovery_prefix}/device/{device}/config", json.dumps(message)
