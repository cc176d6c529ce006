"""`report`: one text to attach to a request for help."""

import contextlib
from pathlib import Path

from skyrotor.cli.checks.computer import Computer
from skyrotor.cli.commands.doctor import all_findings
from skyrotor.cli.daemon_link import send
from skyrotor.cli.options import ConfigOption
from skyrotor.config.load import load_config
from skyrotor.config.locate import existing_config
from skyrotor.errors import SkyrotorError
from skyrotor.features.history.recent import recent_lines
from skyrotor.features.report import report_text
from skyrotor.mount.alignment.model import Alignment
from skyrotor.setup.setup import Setup, element_sources, stored_fix


def command(config: ConfigOption = None) -> None:
    """A broken config or a stopped daemon is what it is for, so neither is an error."""
    path, loaded, position = existing_config(config), None, None
    with contextlib.suppress(SkyrotorError):  # doctor says what is wrong
        if loaded := load_config(path) if path else None:
            position = loaded.station.position  # to be hidden, even if the next lines fail
            catalog = element_sources(loaded).load()
            position = Setup(loaded, catalog, Alignment(), fix=stored_fix(loaded)).position
    status = _status(path)  # before doctor, which takes some seconds
    doctor = [
        f"{finding.status:8}{finding.check:16}{line}"
        for finding in all_findings(Computer(), path, move=False)
        for line in f"{finding.text} {finding.remedy or ''}".strip().split("\n")
    ]
    history = recent_lines(loaded) if loaded else ["It cannot be found without a valid config."]
    print(report_text(loaded, position, doctor, status, history), end="")


def _status(path: Path | None) -> list[str]:
    if path is None:
        return ["No daemon can be found without a config."]
    try:
        running = send(path, "version")["reply"]
        lines = send(path, "status")["reply"].split("\n")
    except SkyrotorError as error:
        return [str(error)]
    # It differs from this command's after an upgrade with no restart.
    release = running.removeprefix("ok ") if running.startswith("ok ") else "an earlier release"
    return [f"The daemon is {release}.", *(line.removeprefix("ok ").strip() for line in lines)]
