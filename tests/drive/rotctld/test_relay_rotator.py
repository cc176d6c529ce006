"""The station on a simulated relay rotator, judged by its shafts and by what it was sent."""

from dataclasses import replace

import numpy as np
import pytest

from skyrotor.config.load import live_part
from skyrotor.drive.interface import Setpoint, Steer
from skyrotor.drive.rotctld.drive import RotctldSettings
from skyrotor.drive.settings import Motion
from skyrotor.drive.simulator.relay import Habits, VirtualRotctldDrive
from skyrotor.errors import SkyrotorError
from skyrotor.jobs import InlineWorker
from skyrotor.sky.look import look
from skyrotor.state.position import load_starts
from skyrotor.state.storage import Storage
from skyrotor.station.commands import Point, Sender, Stop, Turn
from tests.support import made_up
from tests.support.reference import separation_deg
from tests.support.rig import Rig, make_setup
from tests.support.rotctld import g5500

CHIMNEY = [{"name": "chimney", "azimuth_deg": [100, 140], "elevation_deg": [0, 30]}]
MOON_UP = "2026-04-27T00:00"


def overhear(machine, now_s, tamper=None):
    """Return the list that gets each request but `p`. `tamper` may answer it instead."""
    heard, answer = [], type(machine).answer

    def listen(request):
        if request != "p":
            heard.append((now_s(), request))
        return (tamper and tamper(request)) or answer(machine, request)

    machine.answer = listen
    return heard


class Relay(Rig):
    def __init__(self, at=MOON_UP, storage=None, **tables):
        super().__init__(make_setup(**g5500(**tables)), at, storage=storage)
        self.listen()

    def listen(self, tamper=None):
        self.heard = overhear(self.machine, lambda: self.drive.now_s, tamper)

    @property
    def positions(self):
        return [
            (time_s, *map(float, request.split()[1:]))
            for time_s, request in self.heard
            if request[0] == "P"
        ]

    def is_stopped(self):
        before = self.run(1)[1:, -1]
        return self.heard[-1][1] == "S" and (self.run(3)[1:, -1] == before).all()


def follow(habits, rate_deg_s, interval_s, tolerance_deg, seconds):
    """Steer the bare drive after a steady target. Return the errors, once it has learnt."""
    motions = Motion(0, 450, 6, 6, False), Motion(0, 180, 2.8, 6, False)
    settings = RotctldSettings(motions, (0, 0), interval_s, tolerance_deg, None)
    drive = VirtualRotctldDrive(settings, (0, 0), habits=habits)
    heard, errors_deg = overhear(drive.machine, lambda: drive.now_s), []
    for time_s in np.arange(0, seconds, 0.1).tolist():
        drive.run_until(time_s)
        assert drive.report().fault is None
        drive.send(Steer((Setpoint(time_s, rate_deg_s * time_s, rate_deg_s), None)))
        errors_deg.append(drive.machine.angles_deg[0] - rate_deg_s * time_s)
    return np.array(errors_deg[len(errors_deg) // 3 :]), heard, drive.machine


@pytest.mark.parametrize(("dead_time_s", "coast_s"), [(0, 0), (0.3, 0.1), (1.0, 0.25)])
def test_it_is_as_often_early_as_late_whatever_the_dead_time_and_coasting(dead_time_s, coast_s):
    habits = Habits(dead_time_s, coast_s, whole_degrees=False)
    errors_deg, heard, machine = follow(habits, 0.5, 1, 2, 240)
    assert 0.4 < np.mean(errors_deg > 0) < 0.6
    assert np.abs(errors_deg).max() < 2.15
    assert machine.shafts[0].starts == len(heard) < 120 / 3.4
    assert machine.shafts[1].starts == 0


def test_with_no_tolerance_the_error_is_half_of_what_the_target_moves_between_commands():
    errors_deg, heard, _ = follow(Habits(0, 0, 0, whole_degrees=False), 0.5, 2, 0, 60)
    assert np.diff([time_s for time_s, _ in heard]) == pytest.approx(2, abs=0.11)
    assert (errors_deg.min(), errors_deg.max()) == pytest.approx((-0.5, 0.5), abs=0.08)


def test_a_whole_degree_controller_is_never_sent_the_same_degree_twice_or_turned_back():
    errors_deg, heard, _ = follow(Habits(dead_band_deg=0.1), 0.1, 1, 0, 120)
    sent_deg = [float(request.split()[1]) for _, request in heard if float(request.split()[1]) > 4]
    assert set(np.diff(sent_deg)) <= {1, 2}
    assert np.abs(errors_deg).max() < 1.2


def test_a_controller_with_a_wide_dead_band_is_not_pestered():
    errors_deg, heard, _ = follow(Habits(dead_band_deg=4, whole_degrees=False), 0.05, 1, 1, 200)
    assert np.abs(errors_deg).max() < 4
    assert len(heard) < 40


def test_a_pass_across_north_is_followed_with_few_commands_and_no_unwinding():
    rig = Relay("2026-04-27T15:45", elements=made_up.group(), controller={"tick_hz": 5})
    rig.say("track 90005")
    planned = rig.controller.tracking.planned
    rig.run(planned.sky_pass.rise_s - rig.clock.now().utc_s)
    rig.listen()
    times_s, *shafts_deg = rig.run(planned.ends_s - rig.clock.now().utc_s - 1)
    seen = look(planned.target, rig.station.setup.site, times_s)
    assert np.abs(np.diff(seen.azimuth_deg)).max() > 180
    assert separation_deg(*shafts_deg, seen.azimuth_deg, seen.elevation_deg).max() < 3.2
    assert (
        np.abs(np.diff(shafts_deg[0])).sum() < np.ptp(np.unwrap(seen.azimuth_deg, period=360)) + 10
    )
    assert np.diff([position[0] for position in rig.positions]).min() >= 0.999
    assert len(rig.heard) < np.abs(np.diff(shafts_deg)).sum() / 3


@pytest.mark.parametrize("reports_bearing", [False, True])
def test_a_rotator_that_takes_the_shortest_way_is_led_the_long_way(reports_bearing):
    rig = Relay()
    azimuth = rig.machine.shafts[0]
    azimuth._habits = replace(azimuth._habits, shortest_way=True)
    if reports_bearing:
        rig.listen(lambda request: request == "p" and f"{round(rig.shafts[0]) % 360}\n0\n")
    for line, to_deg in ("jog az 440", 440), ("park", 0):
        rig.say(line)
        _, azimuths_deg, _ = rig.run(80)
        assert -1 < azimuths_deg.min() <= azimuths_deg.max() < 441
        assert (rig.shafts[0], rig.status.azimuth_deg) == pytest.approx((to_deg, to_deg), abs=1)
    assert (azimuth.starts, rig.status.mode) == (2, "parked")


@pytest.mark.parametrize("style", ["glide", "predict"])
def test_a_jog_is_made_though_it_is_within_the_tolerance_and_a_stream_is_not(style):
    rig, client = Relay(driver={"tolerance_deg": 4}, clients={"follow": style}), Sender("client")
    rig.say("jog el 2")
    rig.run(4)
    assert (rig.shafts[1], rig.status.activity) == (pytest.approx(2, abs=0.5), "holding")
    rig.listen()
    for second in range(60):
        rig.station.obey(Point(second * 0.7, 2.0), client)
        rig.run(1)
    assert rig.shafts[0] == pytest.approx(41.3, abs=5)
    assert len(rig.positions) <= 14
    assert np.diff([position[1] for position in rig.positions]).min() > 0


@pytest.mark.parametrize("word", ["stop", "hold"])
def test_stop_and_hold_send_a_stop_at_once(word):
    rig = Relay()
    rig.say("goto 100 40")
    rig.run(3)
    asked_s = rig.drive.now_s
    rig.say(word)
    assert rig.heard[-1] == (asked_s, "S")
    assert rig.is_stopped()
    assert not rig.status.azimuth_axis.moving


def test_an_endless_turn_goes_on_until_it_is_stopped():
    rig = Relay()
    rig.station.obey(Turn("azimuth", 1, 3.0), Sender("test"))
    rig.run(30)
    rig.say("stop")
    assert rig.is_stopped()
    assert (rig.shafts[0], rig.machine.shafts[0].starts) == (pytest.approx(176, abs=5), 1)


def test_stopping_one_axis_lets_the_other_finish():
    rig = Relay()
    rig.say("goto 100 40")
    rig.run(3)
    at_deg = rig.shafts[0]
    rig.station.obey(Stop("azimuth"), Sender("test"))
    rig.run(20)
    assert rig.shafts == pytest.approx((at_deg, 40), abs=1.5)


def test_it_stows_and_stays():
    rig = Relay(azimuth={"stow_deg": 200}, elevation={"stow_deg": 90})
    rig.say("stow")
    rig.run(40)
    assert (rig.status.activity, rig.shafts) == ("stowed", pytest.approx((200, 90), abs=1))
    assert "Nothing may move" in rig.say("goto 10 10")


@pytest.mark.parametrize("line", ["goto 100 0", "track moon"])
def test_a_jam_is_a_fault_that_outlasts_a_restart(tmp_path, line):
    def started(**tables):
        config = make_setup(**g5500(state_dir=str(tmp_path))).config
        return Relay(storage=Storage.open(config, load_starts(config), InlineWorker()), **tables)

    rig = started(simulator={"jams": [{"at_s": 4, "axis": "azimuth"}]})
    rig.say(line)
    rig.run(11)
    assert "azimuth axis does not move" in rig.status.fault
    assert rig.is_stopped()
    assert not (tmp_path / "position.json").exists()
    rig = started()
    assert "does not move" in rig.say("goto 20 0")
    assert (rig.say("clear"), rig.status.fault) == ("ok cleared", None)


def test_a_motor_that_turns_the_wrong_way_is_stopped_soon():
    rig = Relay(azimuth={"park_deg": 180})
    rig.machine.shafts[0].speed_deg_s *= -1
    rig.say("goto 220 0")
    rig.run(5)
    assert "azimuth axis went the wrong way" in rig.status.fault
    assert rig.is_stopped()
    assert rig.shafts[0] > 172


def test_reversals_flicker_and_a_garbled_reading_are_no_fault():
    rig, random = Relay(azimuth={"park_deg": 180}), np.random.default_rng(1)
    readings = iter(range(10**6))

    def noisy(request):
        if request == "p":
            garbled = next(readings) % 17 == 16
            return "0\n0\n" * garbled or f"{round(rig.shafts[0] + random.uniform(-0.6, 0.6))}\n0\n"
        return None

    rig.listen(noisy)
    for _ in range(30):
        assert "shafts to" in rig.say(f"goto {random.uniform(150, 210):.1f} 0")
        rig.run(random.uniform(0.2, 5))
    rig.run(15)
    assert (rig.status.fault, rig.status.activity) == (None, "holding")


def test_one_refusal_is_tried_again_and_three_are_a_fault():
    rig, refusals = Relay(), ["RPRT -9\n"]
    rig.listen(lambda request: request[0] == "P" and refusals and refusals.pop())
    rig.say("goto 20 0")
    rig.run(8)
    assert (rig.status.fault, rig.shafts[0]) == (None, pytest.approx(20, abs=1))
    refusals += ["RPRT -1\n"] * 3
    rig.say("goto 50 0")
    rig.run(5)
    assert "refuses azimuth 50.00°" in rig.status.fault
    assert rig.is_stopped()


def test_a_rotator_with_no_stop_is_sent_to_where_it_is():
    rig = Relay()
    rig.listen(lambda request: request == "S" and "RPRT -11\n")
    rig.say("goto 100 0")
    rig.run(4)
    at_deg = rig.shafts[0]
    rig.say("stop")
    rig.run(10)
    assert rig.shafts[0] == pytest.approx(at_deg, abs=3)
    assert "refuses to stop" in rig.status.warnings[0]


@pytest.mark.parametrize(
    ("how", "word"), [("silent", None), ("RPRT -5\n", "clear"), ("HTTP/1.1 400\n", "stop")]
)
def test_the_schedule_resumes_after_lost_contact_unless_someone_has_stopped_it(how, word):
    rig = Relay(schedule={"targets": ["moon"]})
    rig.run(3)
    rig.machine.plugged_in = how != "silent"
    rig.listen(lambda _: how)
    rig.run(6)
    assert (rig.status.mode, "keeps trying" in rig.status.fault) == ("fault", True)
    assert how == "silent" or "S" in [request for _, request in rig.heard]
    if word:
        rig.say(word)
    rig.machine.plugged_in = True
    rig.listen()
    rig.run(40)
    assert rig.status.fault is None
    if word == "stop":
        assert (rig.status.mode, rig.positions) == ("idle", [])
    else:
        assert rig.status.simulated.error_deg < 3


def test_it_goes_round_a_zone_and_never_coasts_into_it():
    rig = Relay(keep_out=CHIMNEY)
    for line in "goto 180 5", "goto 140.2 10", "goto 120 30.2", "goto 99.8 0", "track moon", "park":
        rig.say(line)
        _, azimuths_deg, elevations_deg = rig.run(60)
        assert not ((abs(azimuths_deg - 120) <= 20) & (elevations_deg <= 30)).any(), line
        assert rig.status.fault is None
        if line.startswith("goto"):
            assert rig.shafts == pytest.approx(tuple(map(float, line.split()[1:])), abs=4)
    assert rig.status.mode == "parked"


def test_straying_into_a_zone_is_a_fault():
    slip = {"at_s": 14, "axis": "azimuth", "by_deg": 28}
    rig = Relay(keep_out=CHIMNEY, simulator={"slips": [slip]})
    rig.say("goto 96 0")
    rig.run(16)
    assert "chimney" in rig.status.fault


def test_an_azimuth_only_rotator_is_sent_no_elevation_of_ours():
    setup = make_setup(**g5500() | {"elevation": {"fixed_deg": 20}})
    rig = Rig(setup, MOON_UP)
    rig.machine.travel_deg[1], rig.machine.shafts[1].angle_deg = (0, 0), 0
    for rig.machine.plugged_in in (False, True):  # so that it is greeted anew
        rig.run(7)
    rig.say("track moon")
    rig.run(60)
    status = rig.status
    assert (status.fault, status.warnings, status.elevation_deg) == (None, (), 20)
    assert rig.shafts == pytest.approx((status.tracking.azimuth_deg, 0), abs=3)


def test_the_angle_is_the_rotators_own():
    rig = Relay(simulator={"slips": [{"at_s": 1, "axis": "azimuth", "by_deg": 33}]})
    rig.run(5)
    assert (rig.status.azimuth_deg, rig.positions) == (33, [])
    assert "reports its own" in rig.say("position az 10")
    assert "reports its own" in rig.say("home")


@pytest.mark.parametrize(
    ("tables", "told"),
    [
        ({"azimuth": {"step_pin": 17, "dir_pin": 27}}, "azimuth.dir_pin, azimuth.step_pin: of no"),
        ({"elevation": {"home_pin": 5}}, "elevation.home_pin: of no use"),
        ({"elevation": {"coil_pins": [5, 6, 7, 8]}}, "elevation.coil_pins: of no use"),
        ({"azimuth": {"max_limit_pin": 5}}, "azimuth.max_limit_pin: of no use"),
        ({"azimuth": {"encoder": {"sensor": "as5600"}}}, "azimuth.encoder: of no use"),
        ({"driver": {"stow_pin": 5}}, "driver.stow_pin: of no use"),
        ({"driver": {"emergency_stop_pin": 5}}, "driver.emergency_stop_pin: of no use"),
        ({"driver": {"address": None}}, "driver.address is missing"),
        ({"driver": {"address": "mast"}}, "not an IP address"),
        ({"driver": {"backend": "gpiod"}}, 'address is for backend = "rotctld"'),
        ({"address": "localhost:4533", "rotctld": {}}, "own server"),
        ({"address": "127.0.0.2:4533", "rotctld": {"listen": "0.0.0.0:4533"}}, "own server"),
        ({"address": "127.0.0.1:4535", "gs232": {}}, "own server"),
    ],
)
def test_the_config_refuses(tables, told):
    with pytest.raises(SkyrotorError, match=told):
        make_setup(**g5500(**tables))


def test_travel_must_be_stated_and_the_tolerance_follows_the_beam():
    with pytest.raises(SkyrotorError, match="azimuth: a real rotator needs min_deg, max_deg"):
        make_setup(**g5500() | {"azimuth": {}})
    configs = [make_setup(**g5500(antenna={"beamwidth_deg": deg})).config for deg in (5, 40)]
    assert [config.tolerance_deg for config in configs] == [0.5, 2]


def test_what_an_edit_cannot_change_waits_for_a_restart(tmp_path):
    old, path = make_setup(**g5500()).config, tmp_path / "config.toml"
    new = make_setup(**g5500("127.0.0.1:2", antenna={"beamwidth_deg": 5})).config
    live, waiting = live_part(old, new, path)
    assert waiting == ["driver.address", "driver.tolerance_deg"]
    assert (live.driver.address, live.tolerance_deg) == ("127.0.0.1:1", 2)
    mock = make_setup(azimuth={"home_pin": 5}).config
    for before, after in (old, mock), (mock, old):
        live, waiting = live_part(before, after, path)
        assert (live.driver, live.axes, waiting) == (before.driver, before.axes, ["driver.backend"])


def test_a_second_stow_brings_back_a_rotator_that_was_blown_round():
    slip = {"at_s": 12, "axis": "azimuth", "by_deg": 20}
    rig = Relay(azimuth={"stow_deg": 30}, simulator={"slips": [slip]})
    for expected_deg in 50, 30:
        rig.say("stow")
        rig.run(15)
        assert rig.shafts[0] == pytest.approx(expected_deg, abs=1.5)


def test_a_hold_promises_no_stillness_while_out_of_contact():
    rig = Relay()
    rig.machine.plugged_in = False
    rig.run(6)
    assert "may finish its last move" in rig.say("hold")


@pytest.mark.parametrize(("short_deg", "blocked"), [(1.5, False), (4.5, True)])
def test_a_detour_that_a_wide_dead_band_blocks_is_reported(short_deg, blocked):
    rig = Relay(keep_out=CHIMNEY)
    for shaft in rig.machine.shafts:

        def stop_short(to_deg, shaft=shaft, go=shaft.go):
            go(to_deg - np.clip(to_deg - shaft.angle_deg, -short_deg, short_deg))

        shaft.go = stop_short
    rig.say("goto 180 5")
    warnings = set()
    for _ in range(60):
        rig.run(1)
        warnings.update(rig.status.warnings)
    assert (rig.shafts[0] < 100) == blocked == any("dead band" in one for one in warnings)
    rig.say("stop")
    rig.run(1)
    assert not rig.status.warnings
