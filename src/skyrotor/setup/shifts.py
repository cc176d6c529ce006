"""`shift`: by how much each satellite runs ahead of the elements that it had at the time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from skyrotor.errors import SkyrotorError
from skyrotor.setup.setup import target_key
from skyrotor.sky.target import Target
from skyrotor.sky.targets.shifted import Shifted, unshifted

MOST_SHIFT_S = 600.0


@dataclass(frozen=True)
class Shifts:
    """Replaced whole, so that a worker may read it and a plan can tell that it has changed."""

    _given: Mapping[str, tuple[object, float]] = field(default_factory=dict)

    def with_shift(self, target: Target, ahead_s: float) -> "Shifts":
        if target.epoch_s is None:
            raise SkyrotorError(
                f"{target.name} has no elements of an Earth orbit to run ahead of. "
                "To correct the pointing, use `offset`."
            )
        if not abs(ahead_s) <= MOST_SHIFT_S:
            raise SkyrotorError(
                f"A shift of {ahead_s:g} s is more than the {MOST_SHIFT_S:g} s allowed. "
                "Elements that far out need replacing: run `skyrotor catalog --update`."
            )
        return Shifts({**self._given, target_key(target): (_edition(target), ahead_s)})

    def apply(self, target: Target) -> Target:
        """Return the target as it really runs. With other elements, that is as they say."""
        target = unshifted(target)
        edition, ahead_s = self._given.get(target_key(target), (None, 0.0))
        return Shifted(target, ahead_s) if ahead_s and edition == _edition(target) else target


def _edition(target: Target) -> object:
    """Return something that changes when newer elements or an ephemeris table arrive."""
    return target.epoch_s, target.bounded
