"""Runs in the guest, as the station's outside world: Mosquitto, a subscriber, and a web server.

Its arguments are Mosquitto's unpacked folder, a file, the broker's port and the server's port. It
appends a line of JSON to the file for each thing that it hears: the topic, or "post", and the text.
"""

import json
import os
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

unpacked, heard = Path(sys.argv[1]), Path(sys.argv[2])
broker_port, server_port = map(int, sys.argv[3:])


def note(topic, data):
    with heard.open("a") as file:
        file.write(json.dumps([topic, data.decode()]) + "\n")


class Posting(BaseHTTPRequestHandler):
    def do_POST(self):
        note("post", self.rfile.read(int(self.headers["Content-Length"])))
        self.send_response(200)
        self.end_headers()


config = heard.with_name("mosquitto.conf")
config.write_text(f"user root\nlistener {broker_port} 127.0.0.1\nallow_anonymous true\n")
libraries = os.pathsep.join(map(str, unpacked.glob("**/lib/*-linux-*")))
subprocess.Popen(
    [unpacked / "usr/sbin/mosquitto", "-c", config], env={"LD_LIBRARY_PATH": libraries}
)

server = HTTPServer(("127.0.0.1", server_port), Posting)
client = Client(CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("#")
client.on_subscribe = lambda *_: note("ready", b"")
client.on_message = lambda _, __, message: note(message.topic, message.payload)
client.connect_async("127.0.0.1", broker_port)  # it tries until Mosquitto listens
client.loop_start()
server.serve_forever()
