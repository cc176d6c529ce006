"""Standing warnings: each is in the status while it holds, and in the log once."""

import logging

log = logging.getLogger("skyrotor")


class Notices:
    def __init__(self) -> None:
        self._texts: dict[str, str] = {}

    def set(self, topic: str, text: str | None) -> None:
        if text is None:
            self._texts.pop(topic, None)
        elif self._texts.get(topic) != text:
            self._texts[topic] = text
            log.warning("%s", text)

    def all(self) -> tuple[str, ...]:
        return tuple(self._texts.values())
