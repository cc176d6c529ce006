"""Whether Apprise understands each URL, and the command can be run. Nothing is sent."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from skyrotor.cli.checks.computer import Finding, User
from skyrotor.config.alerts import AlertsConfig
from skyrotor.features.alerts.sending import Sending, destinations
from skyrotor.programs import program_name


def check_alerts(config: AlertsConfig, folder: Path, user: User) -> Iterator[Finding]:
    """`folder` holds the config, and `user` runs the daemon."""
    problems = []
    for name, why in Sending(folder).check_urls(config).items() if config.urls else ():
        remedy = "Compare it with the form that Apprise's manual gives for that service."
        problems.append(Finding("alerts", "failed", f"alerts.urls, {name}: {why}.", remedy))
    if config.command:
        program = config.command[0]
        found = shutil.which(folder / program if "/" in program else program)
        if not (found and user.may(Path(found), os.X_OK)):
            text = f"{user.name} cannot run {program_name(config.command)}, the alerts' command."
            remedy = (
                "Give its whole path, make it executable with `chmod a+rx`, and write each "
                "argument as an item of its own."
            )
            problems.append(Finding("alerts", "failed", text, remedy))
    text = f"Alerts go to {', '.join(destinations(config))}. None was sent."
    yield from problems or [Finding("alerts", "ok", text, "Try `skyrotor ctl alert test`.")]
