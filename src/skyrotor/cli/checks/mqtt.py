"""Whether the MQTT broker lets the station in. Nothing is published."""

from skyrotor.cli.checks.computer import Finding
from skyrotor.config.mqtt import MqttConfig
from skyrotor.errors import SkyrotorError
from skyrotor.features.mqtt.broker import Connection
from skyrotor.features.mqtt.discovery import station_id


def check_mqtt(config: MqttConfig) -> Finding:
    # With the daemon's own id, this connection would displace the daemon's.
    connection = Connection(config, station_id(f"{config.topic}/doctor"))
    try:
        connection.log_in()
    except SkyrotorError as error:
        return Finding("mqtt", "warning", str(error))
    finally:
        connection.client.disconnect()
    text = f"The MQTT broker at {config.broker} accepts the connection."
    if config.commands and not config.user:
        text += " It asks for no password, so whoever reaches it can move the antenna."
        remedy = "Give the broker users and passwords, or set commands = false."
        return Finding("mqtt", "warning", text, remedy)
    return Finding("mqtt", "ok", text)
