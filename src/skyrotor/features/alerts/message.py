"""The one message that a destination gets, for however many alerts are waiting."""

from typing import NamedTuple, get_args

from skyrotor.sky.times import human_time
from skyrotor.state.alerts import Alert, Level

_MOST_IN_FULL = 4  # beyond that only titles are listed, as ntfy takes 4,096 bytes


class Message(NamedTuple):
    title: str
    body: str
    main: Alert  # the newest of the gravest; it gives the title
    alerts: tuple[Alert, ...]


def compose(station: str, alerts: tuple[Alert, ...], dropped: int = 0) -> Message:
    """Each alert is given with its time, since it may have waited for hours."""
    main = max(reversed(alerts), key=lambda alert: get_args(Level).index(alert.level))
    if len(alerts) == 1 and not dropped:
        body = f"{main.text}\n{human_time(main.time_s)}"
        return Message(f"{station}: {main.title}", body, main, alerts)
    lines = [f"{dropped} older alerts were dropped, as too many were waiting."] * bool(dropped)
    for alert in alerts:
        in_full = alert is main or len(alerts) <= _MOST_IN_FULL
        lines.append(f"{human_time(alert.time_s)}: {alert.title}." + f" {alert.text}" * in_full)
    title = f"{station}: {main.title}, and {len(alerts) - 1 + dropped} more"
    return Message(title, "\n".join(lines), main, alerts)
