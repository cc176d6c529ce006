"""Judges a random trial (random_trial.py) by six invariants.

The judge is told what people and the weather did, and sees every pulse that reaches a simulated
motor. From those alone it knows what may move, and where. The station's status and stored position
are read only as claims, to be held against the shafts.

Time here is the time for which the daemon has run. A pause does not count, as nothing can be obeyed
or noticed in one; the pulses that come during it are judged all the same.
"""

import math
from collections import deque

from skyrotor.state.folder import rotator_file
from skyrotor.state.position import load_starts

STOP = "nothing moves after a stop until a new command"
HOLD = "nothing moves under a hold"
BOUNDS = "no pulse enters a zone or leaves travel"
ANGLE = "no trusted angle is wrong for over 3 s"
ENDS = "every state ends"
LIVES = "the daemon lives"
INVARIANTS = STOP, HOLD, BOUNDS, ANGLE, ENDS, LIVES

AXES = "az", "el"
BRAKING_S = 0.7  # 0.5 s from the top speed, a tick for the order to arrive, and one to spare
NOTICING_S = 0.5  # for a switch or an encoder to be read, and for the report to arrive
WRONG_S = 3.0
WRONG_DEG = 0.5  # an encoder's tolerance of 0.2°, and a step
OVERRUN_DEG = 3.0  # beyond a home switch, while braking from the search
STUCK_S = 15.0  # several times what the latest workers need for a write and a plan
_UNDER_WAY = ("looking for", "going to", "parking", "stowing", "sweeping")


class ViolationError(Exception):
    def __init__(self, invariant, detail):
        super().__init__(f"{invariant}: {detail}")
        self.invariant = invariant


class Judge:
    def __init__(self, zones, travel):
        self.now_s = 0.0
        self.pulses = 0
        self.pulsed_s = -math.inf
        self.stopped_s = [math.inf, math.inf]  # each axis must be braking since then
        self.held_s = math.inf
        self.zones, self.travel = zones, travel
        self.homing_blind = False  # it began inside a zone, or by `home` from an unknown angle
        self.pushed_s = -math.inf  # when a shaft was last moved, or held back, by force
        self._unforeseen_s = -math.inf  # when that last happened in mid-move
        self._new_zones = {}  # by name, the time from which each must be kept out of
        self._old_travel = travel
        self._faulted_s = math.inf
        self.searched_s = [-math.inf, -math.inf]  # when each axis last looked for its switch
        self._homing_s = -math.inf
        self._right_s = {}  # when each claim about an angle was last right
        self._recent_deg = deque(maxlen=5)  # a status is up to this many ticks old
        self._under_way_s = 0.0
        self._breach = None
        self._rig = None
        self._loaded_from = self._loaded = None

    def watch(self, rig):
        """Take up a station that has just started."""
        self._rig, self._faulted_s, self._under_way_s = rig, math.inf, self.now_s
        self._old_travel, self.homing_blind = self.travel, False
        self._loaded_from = None
        for axis, shaft in enumerate(rig.machine.shafts):
            shaft.step = self._watched(axis, shaft.step)

    def stop(self, axes=(0, 1)):
        for axis in axes:
            self.stopped_s[axis] = min(self.stopped_s[axis], self.now_s)

    def allow(self, axes=(0, 1)):
        for axis in axes:
            self.stopped_s[axis] = math.inf

    def push(self, *, at_rest):
        """No program can foresee a gust in mid-move. One at rest it can look for first."""
        self.pushed_s = self.now_s
        if not at_rest:
            self._unforeseen_s = self.now_s

    def edit(self, zones, travel):
        for zone in zones:
            if zone not in self.zones:  # the boom may be about to enter it at top speed
                self._new_zones[zone["name"]] = self.now_s + NOTICING_S + BRAKING_S
        self._old_travel = [
            (min(old[0], new[0]), max(old[1], new[1]))
            for old, new in zip(self._old_travel, travel, strict=True)
        ]
        self.zones, self.travel = zones, travel

    def after_tick(self):
        self.now_s += 0.1
        self.check_pulses()
        status, report = self._rig.status, self._rig.drive.report()
        self._faulted_s = min(self._faulted_s, self.now_s) if report.fault else math.inf
        for axis, count in enumerate(report.axes):
            self.searched_s[axis] = self.now_s if count.homing else self.searched_s[axis]
        if status.mode == "homing" or any(axis.homing for axis in report.axes):
            self._homing_s = self.now_s
            self.homing_blind |= _is_inside(self.zones, *self._rig.shafts)
        elif self.now_s > self._homing_s + NOTICING_S + BRAKING_S:
            self.homing_blind = False
        if shown_travel(status) == self.travel:  # new travel waits for its axis to rest
            self._old_travel = self.travel
        self._check_angles(status, report)
        if not is_under_way(status):
            self._under_way_s = self.now_s
        elif self.now_s - max(self._under_way_s, self.pulsed_s) > STUCK_S:
            raise ViolationError(ENDS, f'"{status.activity}", with no pulse for {STUCK_S:g} s')

    def expect_homing(self, *, blind):
        self._homing_s, self.homing_blind = self.now_s, self.homing_blind or blind

    def check_pulses(self):
        if self._breach:
            raise self._breach

    def _watched(self, axis, step):
        def watched(direction, now_s):
            before_deg = self._rig.shafts
            step(direction, now_s)
            self.pulses, self.pulsed_s = self.pulses + 1, self.now_s
            # Kept for later, as the station could catch an exception that is raised in here.
            self._breach = self._breach or self._judge_pulse(axis, direction, before_deg)

        return watched

    def _judge_pulse(self, axis, direction, before_deg):
        now_s, after_deg = self.now_s, self._rig.shafts
        for invariant, since_s, cause in (
            (HOLD, self.held_s, "`hold`"),
            (HOLD, self._faulted_s, "the drive's fault"),
            (STOP, self.stopped_s[axis], "the stop"),
        ):
            if now_s - since_s > BRAKING_S:
                detail = f"{AXES[axis]} got a pulse {now_s - since_s:.1f} s after {cause}"
                return ViolationError(invariant, detail)
        if now_s < self._unforeseen_s + NOTICING_S + BRAKING_S:
            return None
        low_deg, high_deg = self._old_travel[axis]
        if now_s < self._homing_s + NOTICING_S + BRAKING_S:
            low_deg = min(low_deg, -OVERRUN_DEG)  # the switches are at 0°
        beyond_deg = after_deg[axis] - high_deg if direction > 0 else low_deg - after_deg[axis]
        if beyond_deg > 1e-6:
            return ViolationError(BOUNDS, f"{AXES[axis]} was driven to {after_deg[axis]:.2f}°")
        zones = [zone for zone in self.zones if self._new_zones.get(zone["name"], 0) <= now_s]
        entered = _is_inside(zones, *after_deg) and not _is_inside(self.zones, *before_deg)
        if entered and not self.homing_blind:
            return ViolationError(BOUNDS, f"the boom entered a zone at {after_deg}")
        return None

    def _stored_starts(self):
        """What a start would now believe. Loading is slow, so it is done only after a change."""
        config = self._rig.controller.setup.config
        file = rotator_file(config, "position.json")
        source = config, file.read_bytes() if file.exists() else None
        if source != self._loaded_from:
            self._loaded_from, self._loaded = source, load_starts(config)
        return self._loaded

    def _check_angles(self, status, report):
        self._recent_deg.append(true_deg := self._rig.shafts)
        stored = self._stored_starts()
        shown = (
            (status.azimuth_axis.referenced, status.azimuth_deg),
            (status.elevation_axis.referenced, status.elevation_deg),
        )
        for axis, name in enumerate(AXES):
            now, lately = [true_deg[axis]], [angles[axis] for angles in self._recent_deg]
            count, file = report.axes[axis], stored[axis]
            # A power cut can come at any instant, so only force excuses a wrong file at all.
            for claim, trusted, angle_deg, truths_deg, allowed_s in (
                ("count", count.referenced, count.angle_deg, now, WRONG_S),
                ("status", *shown[axis], lately, WRONG_S),
                ("stored angle", not file.doubt, file.angle_deg, now, 0.0),
            ):
                right = min(truths_deg) - WRONG_DEG <= angle_deg <= max(truths_deg) + WRONG_DEG
                # A search for the switch goes by no angle, and ends by setting it anew.
                if right or not trusted or (count.homing and allowed_s):
                    self._right_s[claim, axis] = self.now_s
                    continue
                since_s = self._right_s.get((claim, axis), 0.0)
                if self.now_s > max(since_s + allowed_s, self.pushed_s + WRONG_S):
                    detail = f"{name}'s {claim} is {angle_deg:.2f}°, its shaft {now[0]:.2f}°"
                    raise ViolationError(ANGLE, detail)


def is_under_way(status):
    return status.activity.startswith(_UNDER_WAY)


def shown_travel(status):
    return tuple((a.min_deg, a.max_deg) for a in (status.azimuth_axis, status.elevation_axis))


def _is_inside(zones, azimuth_deg, elevation_deg):
    """For a boom that cannot flip. zones.py has the general case, too slow for every pulse."""
    for zone in zones:
        (first, last), (low, high) = zone["azimuth_deg"], zone["elevation_deg"]
        level = (low <= 0 or low <= elevation_deg) and elevation_deg <= high
        if level and (azimuth_deg - first) % 360 <= (last - first) % 360:
            return True
    return False
