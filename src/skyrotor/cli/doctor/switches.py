"""Shows what each switch reads, with the motors off."""

import select
import sys
from collections.abc import Iterator
from contextlib import closing
from time import monotonic

from skyrotor.cli.doctor.finding import Finding
from skyrotor.drive.backends.choose import open_pins
from skyrotor.drive.claim import claim_motors
from skyrotor.drive.contact import Contact
from skyrotor.drive.settings import DriveSettings, Switch

_POLL_S = 0.05


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show_switches(settings: DriveSettings) -> Finding:
    """At a terminal, go on showing changes until Enter is pressed."""
    with claim_motors(settings), closing(open_pins(settings, monotonic)) as pins:
        contacts = {
            f"{name} (GPIO {switch.pin})": Contact(pins, switch)
            for name, switch in _switches(settings)
            if switch
        }
        states: dict[str, str] = {}
        _look(contacts, states)
        if sys.stdin and sys.stdin.isatty():
            if contacts:
                say("Work each switch by hand, and see it change here.")
            say("Press Enter to start the motors, or Ctrl-C to leave.")
            while not select.select([sys.stdin], [], [], _POLL_S)[0]:
                _look(contacts, states)
            if not sys.stdin.readline():
                raise KeyboardInterrupt  # Ctrl-D is no consent
    if not states:
        return Finding("switches", "skipped", "No switch is configured.")
    return Finding(
        "switches",
        "ok",
        f"The {'; '.join(f'{name} is {state}' for name, state in states.items())}.",
        "If one reads the wrong way round, change home_switch, limit_switch or "
        "emergency_stop_switch. If one never changes, check its pin and its wire to ground.",
    )


def _look(contacts: dict[str, Contact], states: dict[str, str]) -> None:
    for name, contact in contacts.items():
        state = "pressed" if contact.touched() else "free"
        if states.get(name) != state:
            states[name] = state
            say(f"  {name}: {state}")


def _switches(settings: DriveSettings) -> Iterator[tuple[str, Switch | None]]:
    for axis in settings.axes:
        yield f"{axis.name} home switch", axis.homing.switch if axis.homing else None
        yield f"{axis.name} min limit", axis.min_limit
        yield f"{axis.name} max limit", axis.max_limit
    yield "emergency stop", settings.emergency_stop
