"""Random commands and mishaps break none of six invariants; and a broken station breaks each.

benchmarks/bench_random.py runs hundreds of seeds.
"""

import pytest

from tests.support.random_judge import ANGLE, BOUNDS, ENDS, HOLD, LIVES, STOP
from tests.support.random_trial import Build, random_case, run_script, shortened


def assert_holds(build, script):
    outcome = run_script(build, script)
    if outcome.violation:
        outcome.violation.add_note(
            f"{build}, {shortened(build, script, outcome.violation.invariant)}"
        )
        raise outcome.violation
    return outcome


@pytest.mark.parametrize("seed", [10, 20, 30])
def test_random_commands_and_mishaps(seed):
    assert assert_holds(*random_case(seed)).pulses > 1000


def go_to(azimuth_deg, elevation_deg):
    return ("settle",), ("say", f"goto {azimuth_deg} {elevation_deg}"), ("settle",), ("wait", 30)


STOP_IT, PRESS = ("say", "stop"), ("press", "az", 20)
REGRESSIONS = {
    "a stop ends a press that homing has so far refused": (
        Build(home_switches=("az",)),
        [PRESS, STOP_IT, ("wait", 12), ("turn_by_hand", "az", 0), ("wait", 20)],
    ),
    "a pause is not the silence that ends a stopped press": (
        Build(),
        [PRESS, STOP_IT, ("pause", 2), ("wait", 20)],
    ),
    "homing that was stopped does not begin again after a power cut": (
        Build(home_switches=("az", "el")),
        [STOP_IT, ("wait", 12), ("restart", "power cut"), ("wait", 20)],
    ),
    "a slip is put right on an axis that waits for its turn to home": (
        Build(1, ("az", "el"), encoders=True, zones=("chimney",)),
        [*go_to(145, 50), ("gust", "az", -8), ("say", "home")],
    ),
    "homing that was stopped is no evidence against the encoder": (
        Build(1, ("az", "el"), encoders=True),
        [*go_to(145, 50), ("gust", "el", 15), ("say", "home"), ("wait", 1), STOP_IT, ("wait", 35)],
    ),
    "a goto after a gust keeps within travel, with no zones too": (
        Build(1, encoders=True),
        [*go_to(10, 10), ("gust", "el", -8), ("say", "goto 10 0")],
    ),
    "a move ends whose goal is in a zone only within the encoder's margin": (
        Build(encoders=True, zones=("branch",)),
        [("gust", "el", 2), ("wait", 30), ("client_points", 70, 90, 1)],
    ),
    "the wind that blew before a pause is no new gust after it": (
        Build(3, ("az",), schedule=True),
        [("wind", True), ("wait", 14), ("pause", 2), STOP_IT],
    ),
    "a search for the switch keeps out of a zone that is added in its way": (
        Build(1, ("el",)),
        [*go_to(120, 90), ("say", "home"), ("wait", 5), ("edit", "zones", ("chimney",))],
    ),
    "the stored angle is withdrawn while a leap is being confirmed": (
        Build(5, encoders=True),
        [("wait", 10), ("gust", "el", 15), ("wait", 35)],
    ),
}


@pytest.mark.parametrize(("build", "script"), REGRESSIONS.values(), ids=REGRESSIONS)
def test_sequences_that_seeds_have_found(build, script):
    assert_holds(build, script)


def nothing(*_, **__):
    return None


GOTO = ("say", "goto 150 20"), ("wait", 10)
# Each names a part of the station, what replaces it, the actions that show it, and the verdict.
BREAKAGES = {
    "stop is ignored": (
        ("station.controller.Controller.stop", nothing),
        (Build(), [*GOTO, ("say", "stop"), ("wait", 15)]),
        (STOP, "after the stop"),
    ),
    "hold is not stored": (
        ("state.storage.save_holds", nothing),
        (Build(), [("say", "hold"), ("wait", 10), ("restart", "power cut"), ("press", "az", 20)]),
        (HOLD, "after `hold`"),
    ),
    "zones are ignored": (
        ("config.model.Config.zones", nothing),
        (Build(zones=("chimney",)), [*GOTO]),
        (BOUNDS, "entered a zone"),
    ),
    "homing overruns its switch": (
        ("drive.engine.homing.OVERRUN_DEG", 30),
        (Build(home_switches=("az",)), []),
        (BOUNDS, "az was driven to -3.25°"),
    ),
    "a slip is ignored": (
        ("station.encoders.encoder.Encoder._correct", nothing),
        (Build(encoders=True), [("gust", "el", 8), ("wait", 35)]),
        (ANGLE, "el's count"),
    ),
    "the stored angle is trusted during a move": (
        ("state.position.PositionStore.allows_motion", lambda *_: True),
        (Build(), [*GOTO]),
        (ANGLE, "stored angle"),
    ),
    "a move never arrives": (
        ("station.activities.manual.Manual.arrived", False),
        (Build(), [*GOTO]),
        (ENDS, "going to"),
    ),
    "a question is never answered": (
        ("jobs.PendingJobs.poll", nothing),
        (Build(), [("say", "passes mast")]),
        (ENDS, "no answer"),
    ),
    "a fault cannot be cleared": (
        ("drive.engine.engine.Engine._clear", nothing),
        (Build(), [("button", 2)]),
        (ENDS, "emergency stop"),
    ),
    "the tick raises": (
        ("station.activities.manual.Manual.steer", lambda *_: 1 / 0),
        (Build(), [*GOTO]),
        (LIVES, "ZeroDivisionError"),
    ),
}


@pytest.mark.parametrize(("breakage", "case", "verdict"), BREAKAGES.values(), ids=BREAKAGES)
def test_each_invariant_can_fail(monkeypatch, breakage, case, verdict):
    build, script = case[0], [*case[1], ("wait", 10)]
    assert_holds(build, script)
    monkeypatch.setattr(f"skyrotor.{breakage[0]}", breakage[1])
    violation = run_script(build, script).violation
    assert violation.invariant == verdict[0]
    assert verdict[1] in str(violation)


def test_a_failing_script_is_cut_down_to_its_cause(monkeypatch):
    monkeypatch.setattr("skyrotor.station.holding.Holding.hold", nothing)
    script = [("pause", 0.3), ("say", "hold"), ("say", "clear")]
    assert shortened(Build(), script, HOLD) == [("say", "hold")]  # every trial ends with a `goto`
