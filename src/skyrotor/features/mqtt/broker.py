"""The connection to the broker. It has a thread of its own, the only one that calls paho.

The tick leaves messages in bounded queues and never waits, whatever the broker does. The thread
connects, serves the connection until it is lost, pauses, and connects again.
"""

import logging
import socket
import ssl
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from skyrotor.config.mqtt import MqttConfig
from skyrotor.errors import SkyrotorError, printable
from skyrotor.features.mqtt.discovery import discovery_message, station_id

log = logging.getLogger("skyrotor")

MOST_WAITING = 200  # events and replies; the oldest give way
MOST_COMMANDS = 20  # while so many wait for the tick, no more are read
_MOST_PACKET_BYTES = 4096  # the broker sends us nothing larger
_KEEPALIVE_S = 30  # the broker publishes the last will after one and a half of these in silence
_ANSWER_S = 10.0
_POLL_S = 0.2  # the longest that a message from the tick waits for the thread
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 1.0, 15.0
_GOODBYE_S = 2.0


class Order(NamedTuple):
    """A message on the command topic."""

    payload: bytes
    retained: bool


class Connection:
    """One client, which can log in again and again. Every method may wait."""

    def __init__(self, config: MqttConfig, client_id: str) -> None:
        self._config = config
        self._verdict: ReasonCode | None = None
        # Only MQTT 5 tells a subscriber that a fresh message was sent as retained. Without
        # commands the older version will do, and every broker speaks that.
        version = MQTTProtocolVersion.MQTTv5 if config.commands else MQTTProtocolVersion.MQTTv311
        self.client = Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False
        )
        self.client.on_connect = self._note_verdict
        self.client.max_queued_messages_set(MOST_WAITING)
        self._needs_certificates = config.tls
        if config.user:
            self.client.username_pw_set(config.user, config.password)

    def log_in(self) -> None:
        """Raise a SkyrotorError, with the cause and the remedy, unless the broker accepts us."""
        config, self._verdict, properties = self._config, None, None
        self._load_certificates()
        if config.commands:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = _MOST_PACKET_BYTES
        try:
            self.client.connect(*config.address, _KEEPALIVE_S, properties=properties)
        except OSError as error:
            raise self.problem(_why_unreachable(error)) from None
        give_up_s = time.monotonic() + _ANSWER_S
        while self._verdict is None and time.monotonic() < give_up_s and self.poll():
            pass
        if self._verdict is None:
            raise self.problem(
                "does not answer as a broker should. Check its port, and whether it needs "
                f"tls = {'false' if config.tls else 'true'}."
            )
        if self._verdict.is_failure:
            remedy = "Check mqtt.user and mqtt.password."
            if self._verdict == "Unsupported protocol version":
                remedy = "Commands need MQTT 5. Upgrade the broker, or set commands = false."
            raise self.problem(f"refuses the connection: {self._verdict}. {remedy}")

    def poll(self) -> bool:
        """Read and write for a moment. Return whether the connection still stands."""
        return self.client.loop(_POLL_S) == MQTTErrorCode.MQTT_ERR_SUCCESS

    def problem(self, what: str) -> SkyrotorError:
        return SkyrotorError(f"The MQTT broker at {self._config.broker} {what}")

    def _load_certificates(self) -> None:
        if not self._needs_certificates:
            return
        try:
            self.client.tls_set_context(ssl.create_default_context(cafile=self._config.ca_file))
        except OSError as error:
            why = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
            raise SkyrotorError(
                f"Cannot use mqtt.ca_file, {printable(self._config.ca_file or '')}: {why}. "
                "Name a readable file that begins with -----BEGIN CERTIFICATE-----."
            ) from None
        self._needs_certificates = False

    def _note_verdict(self, _: Client, __: Any, ___: Any, verdict: ReasonCode, *____: Any) -> None:
        self._verdict = verdict


def _why_unreachable(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"has a certificate that is not trusted: {error.verify_message.rstrip('.')}. Check "
            "mqtt.ca_file, the clock, and that mqtt.broker is the name in the certificate."
        )
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        return "does not speak TLS on that port. Check the port, which is usually 8883."
    if isinstance(error, socket.gaierror):
        return "has a name that cannot be looked up. Check mqtt.broker, and the network."
    why = error.strerror or "no answer"
    return f"cannot be reached: {why}. Check that it is running, and mqtt.broker."


class Broker:
    """The broker as the tick sees it. Only `close` waits."""

    def __init__(self, config: MqttConfig) -> None:
        self._config = config
        self.problem: str | None = None
        self.orders: deque[Order] = deque()
        self._waiting: deque[tuple[str, str]] = deque(maxlen=MOST_WAITING)
        self._status: str | None = None  # only the newest is worth sending
        self._sent_status: str | None = None
        self._closing = threading.Event()
        # The same id in every run, so that a restart displaces the connection that a crash has
        # left behind, whose last will would otherwise come later and say "offline".
        self._connection = Connection(config, station_id(config.topic))
        self._client = self._connection.client
        self._client.will_set(f"{config.topic}/online", "offline", qos=1, retain=True)
        if config.commands:
            self._client.on_message = self._note_order
        self._thread = threading.Thread(target=self._stay_connected, name="mqtt", daemon=True)
        self._thread.start()

    def publish(self, subtopic: str, text: str) -> None:
        self._waiting.append((subtopic, text))

    def publish_status(self, text: str) -> None:
        self._status = text

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_GOODBYE_S)

    def _stay_connected(self) -> None:
        pause_s = _FIRST_PAUSE_S
        while self._status is None and not self._closing.wait(_POLL_S):
            pass  # with none to send yet, "online" would vouch for the last run's status
        while not self._closing.is_set():
            began_s = time.monotonic()
            try:
                self._connection.log_in()
                self._serve()
            except SkyrotorError as error:
                self.problem = str(error)
            except Exception as error:  # paho's parser has met something that is not MQTT
                what = f"sent what cannot be read ({type(error).__name__}). Check its port."
                self.problem = str(self._connection.problem(what))
            if time.monotonic() - began_s > _LONGEST_PAUSE_S:
                pause_s = _FIRST_PAUSE_S
            self._closing.wait(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def _serve(self) -> None:
        config, client = self._config, self._client
        log.info("Connected to the MQTT broker at %s", config.broker)
        self.problem = self._sent_status = None
        if config.commands:
            options = SubscribeOptions(qos=0, retainAsPublished=True)
            client.subscribe(f"{config.topic}/command", options=options)
        if config.discovery:
            client.publish(*discovery_message(config), retain=True)
        self._send_waiting()  # first, so that an old status is never taken for a live one
        client.publish(f"{config.topic}/online", "online", retain=True)
        while not self._closing.is_set():
            self._send_waiting()
            if len(self.orders) >= MOST_COMMANDS:  # none is dropped, as it could be a `hold`
                self._closing.wait(_POLL_S / 10)
            elif not self._connection.poll():
                raise self._connection.problem(
                    "has dropped the connection, which will be tried again. If that keeps "
                    "happening, check that no other station has the same mqtt.topic."
                )
        self._send_waiting()
        goodbye = client.publish(f"{config.topic}/online", "offline", qos=1, retain=True)
        while not goodbye.is_published() and self._connection.poll():
            pass
        client.disconnect()

    def _send_waiting(self) -> None:
        topic, client = self._config.topic, self._client
        if client.want_write():  # the broker is not reading, and paho's own buffer has no bound
            return
        if (status := self._status) is not self._sent_status:
            self._sent_status = status
            client.publish(f"{topic}/status", status, retain=True)
        while self._waiting:
            subtopic, text = self._waiting.popleft()
            client.publish(f"{topic}/{subtopic}", text, qos=1)

    def _note_order(self, _: Client, __: Any, message: MQTTMessage) -> None:
        if message.payload:  # an empty one only deletes a retained message
            self.orders.append(Order(bytes(message.payload), bool(message.retain)))
