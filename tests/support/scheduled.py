"""A station that is cheap to run for a night, and hears every event."""

from skyrotor.sky.times import iso_time
from skyrotor.station.feature import Feature
from tests.support import made_up
from tests.support.rig import Rig, make_setup

AXIS = {"gear_ratio": 0.9, "max_speed_deg_s": 120, "max_accel_deg_s2": 240}


class Heard(Feature):
    def __init__(self):
        self.events = []

    def hear(self, event):
        self.events.append(event)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def cheap_setup(**tables):
    usual = {"elements": made_up.group(), "controller": {"tick_hz": 5}}
    return make_setup(**usual | {"azimuth": AXIS, "elevation": AXIS} | tables)


def night(at_s, *, storage=None, hooks=None, features=None, **tables):
    heard = Heard()
    features = (features or {}) | {"heard": lambda _: heard}
    rig = Rig(
        cheap_setup(**tables), iso_time(at_s), storage=storage, hooks=hooks, features=features
    )
    rig.heard = heard.of
    return rig


def wait(rig, seconds):
    """Skip the ticks that `simulate` skips, so that a timer which it cannot see comes late."""
    ticks = round(seconds / rig.station.setup.tick_s)
    while ticks > 0:
        ticks -= rig.advance(ticks)


def wait_until(rig, utc_s):
    wait(rig, utc_s - rig.clock.now().utc_s)
