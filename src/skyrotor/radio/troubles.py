"""What is wrong with one radio just now, by topic. No I/O."""

import math
from collections.abc import Callable
from typing import NamedTuple

PATIENCE_S = 3.0  # trouble that passes sooner gives no warning
UNSAFE = "Until then, it is not safe to transmit."


class Problem(NamedTuple):
    text: str  # follows "The radio at ADDRESS", and ends with the remedy
    unsafe: bool = False  # the radio might transmit something other than the channel needs
    may_pass: bool = False  # another try may succeed

    def __str__(self) -> str:
        return f"{self.text} {UNSAFE}" if self.unsafe else self.text


class Troubles:
    def __init__(self, now_s: Callable[[], float]) -> None:
        self._now_s = now_s
        self._by_topic: dict[str, tuple[Problem, float]] = {}  # with the time at which it lapses

    def set(self, topic: str, problem: Problem | None, lasts_s: float = math.inf) -> None:
        """None ends the topic's problem."""
        if problem:
            self._by_topic[topic] = problem, self._now_s() + lasts_s
        else:
            self._by_topic.pop(topic, None)

    def has(self, topic: str) -> bool:
        return topic in self._by_topic

    def worst(self) -> Problem | None:
        now_s = self._now_s()
        return worst([problem for problem, ends_s in self._by_topic.values() if ends_s > now_s])


def worst(problems: list[Problem]) -> Problem | None:
    """Return the first that makes it unsafe to transmit, or else the first."""
    return max(problems, key=lambda problem: problem.unsafe, default=None)


class Condition:
    """Something that is so or not, and that matters once it has lasted for a while."""

    def __init__(self) -> None:
        self._since_s = math.inf

    @property
    def present(self) -> bool:
        return self._since_s < math.inf

    def note(self, now_s: float) -> None:
        self._since_s = min(self._since_s, now_s)

    def clear(self) -> None:
        self._since_s = math.inf

    def has_lasted(self, seconds: float, now_s: float) -> bool:
        return now_s > self._since_s + seconds
