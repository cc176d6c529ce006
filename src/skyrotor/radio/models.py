"""What differs between radios when one of them works both links. No I/O.

Hamlib has one set of commands for split, but each of its back ends carries them out differently,
and some wrongly. The table below holds a way that works for each radio. It was found by running
Hamlib 4.5.4 and 4.6.2 against models of the radios, never against the radios themselves.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

OTHER_VFO = {"VFOA": "VFOB", "VFOB": "VFOA", "Main": "Sub", "Sub": "Main"}


class Reach(Enum):
    """How commands get to the transmit VFO."""

    SPLIT_COMMANDS = auto()  # Hamlib's `I` and `X`, which leave the way to the back end
    SELECT = auto()  # select it, and then select the receive VFO again
    EXCHANGE = auto()  # exchange the contents of the two VFOs, and then exchange them back
    NAME = auto()  # name it in each command, in rigctld's VFO mode


@dataclass(frozen=True)
class Split:
    """One way of receiving on one VFO and transmitting on another."""

    reach: Reach
    transmit_vfo: str = "VFOB"
    # The radio's satellite mode has a pair of VFOs of its own, and receives while it transmits.
    satellite_mode: bool = False
    vfo_suffix: str = ""  # added to a VFO's name to select it
    retunes_by_reach: bool = False  # `I` is unfit even for Doppler, so `reach` is used for that too
    uplink_every_s: float = 0.0  # the least time between retunes, if each interrupts reception

    @property
    def receive_vfo(self) -> str:
        return OTHER_VFO[self.transmit_vfo]


@dataclass(frozen=True)
class Model:
    across_bands: Split
    within_band: Split | None  # None: it cannot do that under remote control
    has_satellite_switch: bool = False  # Hamlib can read and set its satellite mode
    # Hamlib keeps a Kenwood's status for 0.5 s, whatever is changed meanwhile. It would report the
    # old tone, and drop a change of VFO that it thinks is made already. So each waits this long.
    settle_s: float = 0.0
    # Hamlib 4.5 does not give a Kenwood's VFO B the mode that VFO A has, so A gets its own last.
    skips_same_mode: bool = False
    mode_fault: str = ""  # a known cause of a mode that is not set, for which there is no way round

    def split(self, in_one_band: bool, written_vfo: str | None) -> Split | None:
        """Return the way to work a channel. `written_vfo` is the config's `split_vfo`."""
        if written_vfo in (None, self.across_bands.transmit_vfo):
            return self.within_band if in_one_band else self.across_bands
        selects = self.within_band and self.within_band.reach is Reach.SELECT
        usual = self.within_band if self.within_band and selects else _HAMLIBS
        return replace(usual, transmit_vfo=written_vfo or usual.transmit_vfo)


_HAMLIBS = Split(Reach.SPLIT_COMMANDS)
# `X` changes the receiver's mode on the IC-705 and the TS-2000, so their VFO B is selected.
_SELECTED = Split(Reach.SELECT)
# Only the selected VFO can be tuned, and the receiver is deaf for about 0.3 s meanwhile. Every 6 s,
# that loses a twentieth of the time. `I` would change VFOs four times where twice will do.
_SPARED = Split(Reach.SELECT, retunes_by_reach=True, uplink_every_s=6.0)
# From Hamlib 4.6, `I` fails here once any program has asked whether split is on.
_ICOM_SATELLITE = Split(Reach.SELECT, "Sub", satellite_mode=True, retunes_by_reach=True)
# Only VFO A takes a mode and a tone, and `V` selects nothing.
_EXCHANGED = Split(Reach.EXCHANGE)

# The radio refuses CI-V command 26 in satellite mode. Hamlib 4.5 then gives that command up until
# it is restarted, and has no other for a mode outside satellite mode.
_AFTER_SATELLITE_MODE = (
    "Once this radio has been in satellite mode, Hamlib 4.5 can set no mode outside it; 4.6 can."
)

UNKNOWN = Model(_HAMLIBS, _HAMLIBS)
MODELS = {  # by Hamlib's model number
    1001: Model(Split(Reach.NAME, "Sub", satellite_mode=True), None),  # FT-847
    1020: Model(_SPARED, _SPARED),  # FT-817
    1035: Model(_EXCHANGED, _EXCHANGED),  # FT-991
    2014: Model(_SELECTED, _SELECTED, settle_s=0.6, skips_same_mode=True),  # TS-2000
    # For this radio Hamlib may take "Sub" to mean VFO B, but "SubA" is always the Sub band.
    3044: Model(
        replace(_ICOM_SATELLITE, vfo_suffix="A"), _SPARED, has_satellite_switch=True
    ),  # IC-910
    3081: Model(
        _ICOM_SATELLITE, _SELECTED, has_satellite_switch=True, mode_fault=_AFTER_SATELLITE_MODE
    ),  # IC-9700
    3085: Model(_SELECTED, _SELECTED),  # IC-705
}


def in_one_band(first_hz: float, second_hz: float) -> bool:
    """No amateur band is wider than this, and no two that satellites use are closer."""
    return max(first_hz, second_hz) < 1.15 * min(first_hz, second_hz)
