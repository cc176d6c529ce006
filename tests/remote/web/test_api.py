"""The HTTP API of the real daemon."""

import asyncio
import contextlib
import gzip
import socket
from http.client import HTTPConnection

import aiohttp
import numpy as np
import pytest

from skyrotor.mount.geometry import separation_deg
from skyrotor.remote.web.connections import MOST_CONNECTIONS
from skyrotor.remote.web.status_feed import MOST_STREAMS
from skyrotor.sky.times import parse_time
from tests.support.browser import command, fetch
from tests.support.daemon import Daemon, free_port, skyrotor, wait_for
from tests.support.reference import SITE


def test_status_is_what_ctl_gives(daemon):
    assert fetch(daemon.port, "/api/status").json | {"time": 0} == daemon.status() | {"time": 0}


def test_a_listed_pass_is_booked_by_its_id_and_is_then_in_the_schedule_and_the_calendar(daemon):
    pass_id = fetch(daemon.port, "/api/passes").json["passes"][-1]["id"]
    assert command(daemon.port, f"book {pass_id}").json["ok"]
    schedule, calendar = (fetch(daemon.port, f"/api/schedule{end}") for end in ("", ".ics"))
    assert command(daemon.port, f"unskip {pass_id}").json["ok"]
    (row,) = schedule.json["passes"]
    assert (row["id"], row["state"], row["booked"], row["skipped"]) == (
        pass_id,
        "whole",
        True,
        False,
    )
    assert calendar.headers["Content-Type"].startswith("text/calendar")
    assert f"UID:{pass_id}@skyrotor".encode() in calendar.body


def test_a_script_moves_the_shaft(daemon):
    azimuth_deg, elevation_deg = daemon.shafts()
    answer = command(daemon.port, "jog az +5")
    assert (answer.status, answer.json["ok"]) == (200, True)
    daemon.wait_for_shafts(azimuth_deg + 5, elevation_deg)


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ('{"command": "jgo az 5"}', 400, "Did you mean `jog`"),
        ('{"command": "jog az 5000"}', 400, "outside its travel"),
        ('{"command": "jog az nan"}', 400, "not a number"),
        ('{"command": "jog az 1\\njog az 1"}', 400, "one line"),
        ('{"command": "track \\ud800\\u0000"}', 400, "??"),
        ('{"command": 5}', 400, "must be text"),
        ('{"command": "jog az 1", "force": true}', 400, "one key"),
        ('["command"]', 400, "one key"),
        ("jog az 1", 400, "not JSON"),
        (b"\xff\xfe\xfd", 400, "not JSON"),
        ("", 400, "not JSON"),
        pytest.param("[" * 4000, 400, "not JSON", id="deep"),
        pytest.param('{"command": "jog az 1"}' + " " * 50_000, 413, "4096 bytes", id="long"),
    ],
)
def test_a_bad_command_is_a_4xx_with_its_cause(daemon, body, status, cause):
    answer = fetch(daemon.port, "/api/command", body)
    assert (answer.status, answer.json["ok"]) == (status, False)
    assert cause in answer.json["reply"]
    assert daemon.status()["mode"] == "idle"


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/api/command", 405),
        ("/api/nothing", 404),
        ("/static/../server.py", 404),
        ("/api/stream", 400),
        ("/api/plan?target=nothing", 400),
        ("/api/passes?serch=demo", 400),
    ],
)
def test_a_bad_request_is_told_why(daemon, path, status):
    answer = fetch(daemon.port, path)
    assert (answer.status, answer.json["reply"][:6]) == (status, "error ")


@pytest.mark.parametrize(
    "header", [{"Origin": "http://other.example"}, {"Origin": "null"}, {"Host": "other.example"}]
)
def test_another_site_can_neither_read_nor_command(daemon, header):
    assert command(daemon.port, "jog az +1", **header).status == 403
    for path in ("/", "/api/status", "/api/stream"):
        assert fetch(daemon.port, path, **header).status == 403
    assert daemon.status()["mode"] == "idle"


_POST = b"POST /api/command HTTP/1.1\r\nHost: localhost\r\n"


@pytest.mark.parametrize(
    "sent",
    [
        b"\x16\x03\x01\x02\x00\x01\r\n\r\n",
        b"GET / HTTP/1.1\r\nno colon\r\n\r\n",
        b"GET / HTTP/1.0\r\n\r\n",
        b"GET http://[::1 HTTP/1.1\r\nHost: localhost\r\n\r\n",
        b"GET http://localhost:99999/ HTTP/1.1\r\nHost: localhost\r\n\r\n",
        b"CONNECT localhost:x HTTP/1.1\r\nHost: localhost\r\n\r\n",
        b"GET /\xff%ff?%=%00 HTTP/1.1\r\nHost: local\xffhost\r\n\r\n",
        pytest.param(b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\n\r\n", id="long"),
        _POST + b"Content-Length: -1\r\n\r\n",
        _POST + b"Content-Length: 50\r\n\r\n{",
        _POST + b"Transfer-Encoding: chunked\r\n\r\nzz\r\n",
        _POST + b"Content-Encoding: gzip\r\nContent-Length: 2\r\n\r\nzz",
    ],
)
def test_malformed_requests_leave_the_log_alone(daemon, sent):
    earlier = daemon.log  # other tests give this daemon real faults
    with socket.create_connection(("127.0.0.1", daemon.port), 20) as client:
        client.sendall(sent)
        assert fetch(daemon.port, "/api/status").status == 200
        client.shutdown(socket.SHUT_WR)
        with contextlib.suppress(ConnectionResetError):
            assert client.recv(10)[9:] in (b"4", b"")
    assert fetch(daemon.port, "/api/status").status == 200
    assert "error:" not in daemon.log.removeprefix(earlier)


def test_silent_connections_cannot_keep_a_stop_out(daemon):
    with contextlib.ExitStack() as stack:
        clients = [
            stack.enter_context(socket.create_connection(("127.0.0.1", daemon.port), 20))
            for _ in range(MOST_CONNECTIONS)
        ]
        assert command(daemon.port, "stop").status == 200
        assert clients[0].recv(1) == b""


def test_the_stream_pushes_one_status_to_a_bounded_number_of_readers(daemon):
    async def read():
        address = f"http://127.0.0.1:{daemon.port}/api/stream"
        async with aiohttp.ClientSession() as session, asyncio.timeout(30):
            readers = [await session.ws_connect(address) for _ in range(MOST_STREAMS)]
            with pytest.raises(aiohttp.WSServerHandshakeError, match="429"):
                await session.ws_connect(address)
            newest = await readers[-1].receive_json()
            while (await readers[0].receive_json()) != newest:
                pass
            await readers[0].close()
            return newest, await (await session.ws_connect(address)).receive_json()

    first, later = asyncio.run(read())
    assert first.keys() == daemon.status().keys()
    assert later["time"] > first["time"]


def test_passes_come_in_order_and_can_be_searched(daemon):
    def found(search):
        answer = fetch(daemon.port, f"/api/passes?search={search}").json
        return {one["target"] for one in answer["passes"]} or answer["note"]

    passes = fetch(daemon.port, "/api/passes").json["passes"]
    assert [one["norad_id"] % 10 for one in passes[:4]] == [1, 2, 3, 4]
    assert all(one["rise"] < one["peak"] < one["set"] for one in passes)
    assert found("demo") == {"DEMO-1", "DEMO-3", "DEMO-4"}
    assert found("999000003") == {"DEMO-3"}
    assert found("moo") == {"Moon"}
    assert found("tow") == {"tower"}
    assert "Nothing matches" in found("zzz")


def _column(rows, name):
    return np.array([parse_time(row[name], 0) if name == "time" else row[name] for row in rows])


def _directions(rows):
    return np.array([_column(rows, name) for name in ("azimuth_deg", "elevation_deg")])


def test_the_planned_path_shows_the_curve_of_a_slew(daemon):
    path = fetch(daemon.port, "/api/plan?target=sun").json["planned_path"]
    beam = _directions(path)
    assert len(path) == 120
    assert separation_deg(*beam[:, 1:], *beam[:, :-1]).max() < 15


def test_the_plan_follows_the_target_and_the_footprint_reaches_the_station_at_its_rise(daemon):
    plan = fetch(daemon.port, "/api/plan?target=DEMO-3").json
    target, beam = _directions(plan["target_path"]), _directions(plan["planned_path"])
    target_s, beam_s = (_column(plan[path], "time") for path in ("target_path", "planned_path"))
    target = [np.interp(beam_s, target_s, np.unwrap(deg, period=360)) for deg in target]
    assert separation_deg(*target, *beam).max() == pytest.approx(plan["worst_error_deg"], abs=0.3)

    track, rise_s = plan["ground_track"], _column(plan["target_path"], "time")[0]
    longitude, latitude, footprint = (
        np.interp(rise_s, _column(track, "time"), _column(track, name))
        for name in ("longitude_deg", "latitude_deg", "footprint_deg")
    )
    assert separation_deg(longitude, latitude, SITE[1], SITE[0]) == pytest.approx(
        footprint, abs=0.3
    )


def test_a_plan_without_a_target_or_without_a_place(daemon):
    idle = fetch(daemon.port, "/api/plan").json
    assert (idle["target"], idle["target_path"]) == (None, [])
    assert idle["station"] == pytest.approx({"latitude_deg": SITE[0], "longitude_deg": SITE[1]})
    tower = fetch(daemon.port, "/api/plan?target=tower").json
    assert (tower["target_path"][0]["azimuth_deg"], tower["ground_track"]) == (20, [])
    sun = fetch(daemon.port, "/api/plan?target=sun").json["ground_track"][0]
    assert (sun["latitude_deg"], sun["footprint_deg"]) == pytest.approx((14, 90), abs=0.2)


def test_files_are_packed_cached_and_under_a_strict_policy(daemon):
    plain, packed = fetch(daemon.port, "/"), fetch(daemon.port, "/", Accept_Encoding="gzip")
    assert gzip.decompress(packed.body) == plain.body
    assert plain.headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert fetch(daemon.port, "/", If_None_Match=plain.headers["ETag"]).status == 304


def test_a_busy_port_is_waited_for_and_the_made_token_is_needed_but_never_shown(tmp_path):
    port = free_port()
    daemon = Daemon(tmp_path, web={"listen": f"127.0.0.1:{port}", "hosts": ["mast.example"]})
    with socket.create_server(("127.0.0.1", port)) as squatter, daemon:
        assert "Address already in use" in daemon.status()["warnings"][0]
        squatter.close()
        wait_for(lambda: not daemon.status()["warnings"])
        token = skyrotor("link", "--config", daemon.config).stdout.strip().partition("#token=")[2]

        for header in ({}, {"Authorization": "Bearer " + token[::-1]}):
            assert command(port, "jog az +1", **header).status == 401
        assert daemon.status()["mode"] == "idle"
        assert command(port, "jog az +1", Authorization=f"Bearer {token}").status == 200
        daemon.wait_for_shafts(1, 0)
        assert token not in daemon.log

        daemon.config.write_text(f"{daemon.config.read_text()}token = {token}\n")
        assert "refused" in daemon.say("reload")
        status = fetch(port, "/api/status", Host="mast.example")
        assert "refused" in status.json["warnings"][0]
        assert token.encode() not in status.body


def test_each_device_is_a_sender_of_its_own(daemon):
    address = {"source_address": ("127.0.0.2", 0), "timeout": 30}
    with contextlib.closing(HTTPConnection("127.0.0.1", daemon.port, **address)) as other:
        other.request("POST", "/api/command", '{"command": "stop"}')
        assert other.getresponse().status == 200
    assert daemon.status()["commanded_by"] == "web 127.0.0.2"
    command(daemon.port, "stop")
    assert daemon.status()["commanded_by"] == "web"
