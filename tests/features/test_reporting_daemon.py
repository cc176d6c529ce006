"""Alerts, MQTT and metrics together, in the real daemon."""

import contextlib
import http.client
import signal
import socket
from pathlib import Path

from tests.support.daemon import Daemon, free_port, wait_for
from tests.support.monitoring import Mosquitto, Watcher, promtool_complaints


def command_lines(pid):
    """Of a process and its children."""
    lines = [Path(f"/proc/{pid}/cmdline").read_text()]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            lines += [line for one in children.read_text().split() for line in command_lines(one)]
    return lines


def test_no_secret_gets_out_and_the_broker_tells_of_a_crash(tmp_path):
    port = free_port()
    with (
        socket.create_server(("127.0.0.1", 0)) as notifier,
        Mosquitto(tmp_path) as broker,
        Watcher(broker) as watcher,
    ):
        daemon = Daemon(
            tmp_path,
            patient=True,
            web={"listen": f"127.0.0.1:{port}", "token": "hush-hush-hush-hush"},
            mqtt=broker.table | {"commands": True},
            alerts={"urls": [f"json://me:hush@127.0.0.1:{notifier.getsockname()[1]}/hush"]},
        ).start()
        try:
            wait_for(lambda: watcher.texts("skyrotor/online"))
            watcher.send("skyrotor/command", "alert test")
            notifier.settimeout(60)
            with notifier.accept()[0]:  # Apprise now waits for an answer
                running = command_lines(daemon.process.pid)
            (reply,) = wait_for(lambda: watcher.json("skyrotor/reply"), 60)
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as web:
                web.request("GET", "/metrics")
                answer = web.getresponse()
                metrics = answer.read().decode()
            status = daemon.status()
        finally:
            daemon.stop(signal.SIGKILL)
        wait_for(lambda: watcher.texts("skyrotor/online") == ["online", "offline"])

    assert "did not go to URL 1" in reply["reply"]
    assert answer.getheader("Content-Type") == "text/plain; version=0.0.4; charset=utf-8"
    assert promtool_complaints(metrics) == ""
    assert any("apprise_process" in line for line in running)
    published = [one.payload for one in watcher.messages]
    stored = [path.read_bytes() for path in (tmp_path / "state").iterdir() if path.is_file()]
    for seen in running, published, stored, metrics, status, daemon.log:
        assert "hush" not in str(seen)
