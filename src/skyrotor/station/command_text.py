"""A command as a person would type it, or say it if the console has no words for it."""

from skyrotor.station import commands
from skyrotor.station.commands import Command

# Any other command's word is the name of its class.
_WORDS: dict[type, str] = {
    commands.GotoAxis: "goto",
    commands.DeclareAngle: "position",
    commands.FindTopSpeed: "measure",
    commands.DropSighting: "sight",
    commands.UpdateCatalog: "catalog",
    commands.TryAlerts: "alert",
}


def word_for(command: Command) -> str:
    if isinstance(command, commands.Tune):
        return "tune"
    return _WORDS.get(type(command), type(command).__name__.lower())


def arguments_of(command: Command) -> str:
    """Return what follows the word. It is not for questions, which nothing records."""
    axis = (getattr(command, "axis", None) or "")[:2]
    rest = _of_tune(command) if isinstance(command, commands.Tune) else _after_axis(command)
    return f"{axis} {rest}".strip()


def _after_axis(command: Command) -> str:  # noqa: C901 one flat table
    match command:
        case commands.Jog(_, by) | commands.Trim(_, by) | commands.Offset(_, by):
            return f"{by:+g}"
        case commands.Shift(ahead_s):
            return f"{ahead_s:+g}"
        case commands.Goto(azimuth_deg, elevation_deg):
            return f"{azimuth_deg:g} {elevation_deg:g}"
        case commands.GotoAxis(_, angle_deg) | commands.DeclareAngle(_, angle_deg):
            return f"{angle_deg:g}"
        case commands.Point(azimuth_deg, elevation_deg):
            angles = {"azimuth": azimuth_deg, "elevation": elevation_deg}
            given = (f"{name} {deg:g}°" for name, deg in angles.items() if deg is not None)
            return f"at {', '.join(given)}"
        case commands.Turn(axis, direction, None):
            ways = ("clockwise", "anticlockwise") if axis == "azimuth" else ("up", "down")
            return f"{ways[direction < 0]} at top speed"
        case commands.Turn(_, direction, speed_deg_s) if speed_deg_s is not None:
            return f"{direction * speed_deg_s:+g}"
        case commands.Measure(_, turned_deg):
            return "start" if turned_deg is None else f"{turned_deg:g}"
        case commands.FindTopSpeed():
            return "speed"
        case commands.Track(text) | commands.Book(text):
            return text or ""
        case commands.Skip(pass_id) | commands.Unskip(pass_id):
            return pass_id
        case commands.DropSighting(number):
            return f"drop {'all' if number is None else number}"
        case commands.Align(target):
            return target or "off"
        case commands.Scan(width_deg):
            return f"{width_deg:g}"
        case commands.UpdateCatalog():
            return "update"
        case commands.TryAlerts():
            return "test"
    return ""


def _of_tune(command: commands.Tune) -> str:
    match command:
        case commands.ChooseChannel(number):
            return str(number)
        case commands.ChooseNamedChannel(name):
            return name
        case commands.ChooseMode(mode):
            return f"mode {mode}"
        case commands.ChooseTone(tone_hz):
            return f"tone {tone_hz:g}" if tone_hz else "tone off"
        case commands.ChoosePlace(frequency_hz):
            return f"{frequency_hz / 1e6:.12g} MHz"
        case commands.CorrectLink(link, by_hz):
            return f"{link} {by_hz:+g}"
        case commands.SwitchTuning(on):
            return "on" if on else "off"
    return ""
