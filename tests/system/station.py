"""skyrotor in the guest, reached only as its owner would: commands, config, files and protocols."""

import json

from tests.system.guest import RIG, until
from tests.system.header import STEPS_PER_DEG, STOP_PIN, Header

CONFIG = "/etc/skyrotor/config.toml"
STATE = "/var/lib/skyrotor"
POSITION = f"{STATE}/position.json"
AXES = ("azimuth", "elevation")
BACK_ENDS = ("gpiod", "rpi-gpio", "gpiozero")
_USUAL_CONFIG = (RIG / "config.toml").read_text()


class Station:
    def __init__(self, guest):
        self.guest = guest
        self.header = Header(guest)
        self._installed = None  # the copy that is installed
        self._config_in_use = None

    def installer(self, arguments="", copy="tree"):
        """Return the exit code and the output."""
        command = f"sudo /mnt/host/{copy}/systemd/install.sh {arguments}"
        code, output = self.guest.attempt(command, "pi")
        self._config_in_use = None  # it restarts the service
        if code == 0:
            self._installed = None if "--uninstall" in arguments else copy
        return code, output

    def install(self, arguments="", copy="tree"):
        code, output = self.installer(arguments, copy)
        assert code == 0, output
        return output

    def make_blank(self):
        self.install("--uninstall --purge")

    def make_ready(self):
        """Undo what the last test left: end at rest, with the usual config and a true count."""
        self.header.release()
        self.header.keep_released_outputs(True)
        if self._installed != "tree":
            self.install("--site FN20rh")
        status = self.status()
        if not status or self._config_in_use != _USUAL_CONFIG:
            self.configure()
            self.restart()
        elif self.guest.read(CONFIG) != _USUAL_CONFIG:
            self.configure()
            self.say("reload")
        self.say("stop")
        status = self.settle()
        if status["fault"] or not _referenced(status) or _count(status) != self.header.shafts():
            self.recover()

    def configure(self, changes=None):
        """Write the usual config, with each key's first occurrence replaced by its value."""
        text = _USUAL_CONFIG
        for old, new in (changes or {}).items():
            assert old in text
            text = text.replace(old, new, 1)
        self.guest.write(CONFIG, text)

    def use_back_end(self, name):
        self.configure({'"gpiozero"': f'"{name}"'})

    def restart(self):
        self._config_in_use = self.guest.read(CONFIG)
        self.guest.run("systemctl restart skyrotor")

    def stop(self):
        self.guest.run("systemctl stop skyrotor")

    def cut_power_and_boot(self, at_boot=""):
        self.guest.cut_power()
        self.guest.boot(at_boot)

    def unit(self, key):
        return self.guest.run(f"systemctl show --value --property {key} skyrotor")

    def pids(self):
        main = int(self.unit("MainPID"))
        children = self.guest.run(f"pgrep --parent {main}").split()
        # Whatever its module is called, the step process is the one that holds the pins.
        holders = [pid for pid in children if "gpio" in self.guest.run(f"ls -l /proc/{pid}/fd")]
        assert len(holders) == 1, children
        return {"main": main, "step": int(holders[0])}

    def log(self, since_s):
        return self.guest.run(
            "journalctl --boot --unit skyrotor --output short-monotonic --no-hostname | "
            f"awk -F '[][]' '$2 != \"\" {{ shown = $2 + 0 >= {since_s} }} shown'"
        )

    def doctor(self, arguments=""):
        """Return the exit code and the findings."""
        code, output = self.guest.attempt(f"skyrotor doctor --json {arguments} 2>/dev/null", "pi")
        return code, json.loads(output)["findings"]

    def ask(self, line):
        return until(lambda: self.guest.call("ctl", line), f"an answer to `{line}`")

    def say(self, line):
        answer = self.ask(line)
        assert answer["ok"], answer
        return answer["reply"]

    def status(self):
        """Return None if no daemon answers."""
        answer = self.guest.call("ctl", "status")
        return answer and answer["status"]

    def wait_for(self, condition, what):
        """Return the first status that meets the condition."""
        return until(lambda: (now := self.status()) and condition(now) and now, what)

    def warnings(self, word):
        return [text for text in self.ask("status")["status"]["warnings"] if word in text]

    def settle(self):
        """Return the status once nothing has moved for several ticks."""
        last, since_s = None, 0.0

        def still(status):
            nonlocal last, since_s
            busy = status["mode"] == "homing" or any(status[f"{a}_axis"]["moving"] for a in AXES)
            if busy or _count(status) != last:
                last, since_s = _count(status), self.guest.now()
            return self.guest.now() - since_s > 0.5

        return self.wait_for(still, "rest")

    def recover(self):
        """Clear any fault, and home."""
        until(lambda: self.ask("clear")["ok"], "`clear` to be accepted")
        self.wait_for(lambda status: not status["fault"], "the fault to go")
        self.settle()
        self.home()

    def home(self):
        since_s = self.guest.now()
        self.say("home")
        self.wait_for(lambda now: now["fault"] or all(self.header.pulses(since_s)), "homing")
        self.settle()

    def go(self, azimuth_deg, elevation_deg):
        self.say(f"goto {azimuth_deg} {elevation_deg}")
        self.arrive(azimuth_deg, elevation_deg)

    def arrive(self, *angles_deg):
        steps = [angle_deg * STEPS_PER_DEG for angle_deg in angles_deg]
        self.wait_for(lambda now: now["fault"] or self.header.shafts() == steps, f"shafts {steps}")
        self.settle()
        assert self.header.shafts() == steps

    def stored(self):
        """The stored count of each axis, or None where it is not trusted."""
        axes = map(json.loads(self.guest.read(POSITION)).get, AXES)
        return [round(a["angle_deg"] * STEPS_PER_DEG) if a["trusted"] else None for a in axes]

    def wait_until_stored(self):
        until(lambda: self.stored() == self.header.shafts(), "the position to be stored")

    def set_off(self):
        """Start from a trusted position, and return with the azimuth rising at full speed."""
        if self.header.shafts()[0] > 10 * STEPS_PER_DEG:
            self.go(1, 1)
        self.wait_until_stored()
        far = self.header.shafts()[0] + 2 * STEPS_PER_DEG
        self.say("goto 90 2")
        status = self.wait_for(lambda now: now["fault"] or self.header.shafts()[0] > far, "motion")
        assert not status["fault"]

    def trip_emergency_stop(self):
        """Press and release it, and leave a start every reason to move. Return the time."""
        self.header.press(STOP_PIN)
        self.wait_for(lambda status: status["fault"], "a fault")
        self.header.release()
        self.stop()
        self.guest.run(f"rm {POSITION}; systemctl start skyrotor")  # an unknown angle is homed
        return self.guest.now()

    def assert_held_by_emergency_stop(self, since_s):
        self.ask("status")
        assert self.header.pulses_in(2, self.guest.now()) == [0, 0]
        assert "emergency stop" in (self.status()["fault"] or "")
        assert not _referenced(self.status())  # or it had no reason to move
        assert not self.ask("goto 1 1")["ok"]
        assert self.header.pulses(since_s) == [0, 0]
        assert self.header.drivers_off()

    def assert_count_is_true(self):
        status = self.settle()
        assert status["fault"] is None
        assert _referenced(status)
        assert _count(status) == self.header.shafts()

    def assert_stored_is_honest(self):
        for stored, true in zip(self.stored(), self.header.shafts(), strict=True):
            assert stored in (None, true)


def problems(findings):
    """The whole text of each of `doctor`'s failures and warnings."""
    bad = [each for each in findings if each["status"] in ("failed", "warning")]
    return [f"{each['text']} {each['remedy']}" for each in bad]


def _count(status):
    return [round(status[f"{axis}_deg"] * STEPS_PER_DEG) for axis in AXES]


def _referenced(status):
    return all(status[f"{axis}_axis"]["referenced"] for axis in AXES)
