"""Alerts for a virtual station, and a loopback web server for the real Apprise."""

import json
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from skyrotor.features.alerts.alerts import Alerts


class Phone:
    """Stands in for the sending: `Rig(setup, features=phone.features)`, with `[alerts]` set."""

    def __init__(self):
        self.down = set()  # the destinations that cannot be reached, such as "URL 1"
        self.tries = 0
        self.got = {}  # the messages, by destination
        self.features = {"alerts": partial(Alerts, sending=self)}

    def send(self, config, messages):
        self.tries += 1
        for name in messages.keys() - self.down:
            self.got.setdefault(name, []).append(messages[name])
        return dict.fromkeys(messages.keys() & self.down, "the service cannot be reached")

    def close(self):
        pass

    def messages(self, name="URL 1"):
        return self.got.get(name, [])

    def told(self, name="URL 1"):
        """The kind and the level of each alert that has arrived."""
        return [(one.kind, one.level) for message in self.messages(name) for one in message.alerts]


class Inbox(ThreadingHTTPServer):
    """Takes what Apprise posts to `url()`. It refuses a path with "refuse" in it."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Posting)
        self.posts = []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def url(self, path=""):
        return f"json://127.0.0.1:{self.server_port}/{path}"


class _Posting(BaseHTTPRequestHandler):
    def do_POST(self):
        post = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if "refuse" not in self.path:
            self.server.posts.append(post)
        self.send_response(401 if "refuse" in self.path else 200)
        self.end_headers()
        self.wfile.write(self.path.encode())  # as a service may quote the secret

    def log_message(self, *_):
        pass
