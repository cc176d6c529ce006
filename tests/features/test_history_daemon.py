"""The history, the report and a client's conversation, in the real daemon."""

import contextlib
import http.client
import json
import signal
import socket

from tests.support.commands import answer
from tests.support.configs import FAST
from tests.support.daemon import Daemon, free_port, wait_for


def get(port, path):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as web:
        web.request("GET", path)
        reply = web.getresponse()
        return reply.status, reply.read().decode()


def test_what_it_did_can_be_looked_up_and_outlasts_a_kill(tmp_path):
    web, rotctld = free_port(), free_port()
    daemon = Daemon(
        tmp_path,
        patient=True,
        azimuth=FAST,
        elevation=FAST,
        web={"listen": f"127.0.0.1:{web}", "token": "hush-hush-hush-hush"},
        rotctld={"listen": f"127.0.0.1:{rotctld}"},
        clients={"log_conversation": True},
        signal={"source": "mock"},
        targets={"mast": {"kind": "fixed", "azimuth_deg": 2, "elevation_deg": 20}},
    ).start()

    def stored():
        return [
            (one["target"], one["outcome"]) for one in answer("history --config", daemon.config)
        ]

    def levels():
        passes = json.loads(get(web, "/api/history")[1])["passes"]
        in_full = (json.loads(get(web, f"/api/history?id={one['id']}")[1]) for one in passes)
        return [point["level_db"] for one in in_full for point in one["track"] if point["level_db"]]

    try:
        for said in b"p\n", b"GET / HTTP/1.1\r\nAuthorization: Bearer hush-hush-hush-hush\r\n\r\n":
            with socket.create_connection(("127.0.0.1", rotctld), 20) as client:
                client.sendall(said)
                client.recv(100)
        daemon.say("track mast")
        wait_for(levels)
        daemon.say("stop")
        wait_for(lambda: stored() == [("mast", "cut-short")])
        refusal, report = get(web, "/api/history?limit=all"), get(web, "/api/report")[1]
    finally:
        daemon.stop(signal.SIGKILL)

    assert (refusal[0], "from 1 to 500" in refusal[1]) == (400, True)
    assert "cut-short" in report
    assert "from rotctld 127.0.0.1: 'p\\n'" in daemon.log
    assert "to rotctld 127.0.0.1: '0.0" in daemon.log
    assert "hush" not in daemon.log + report
    assert stored() == [("mast", "cut-short")]
