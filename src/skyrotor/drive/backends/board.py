"""What the real back ends share: finding the header's chip, and saying why one cannot open."""

from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from skyrotor.errors import SkyrotorError, printable

DEVICES = Path("/dev")
# The chip's number differs between models and between kernels. Its label does not.
HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
ACCESS_ADVICE = (
    "Check that this user is in the gpio group, and that no other program, such as a running "
    'skyrotor, holds the pins. On a computer that is not a Raspberry Pi, set backend = "mock".'
)


def chip_paths() -> list[Path]:
    return sorted(DEVICES.glob("gpiochip[0-9]*"))


def refusal(backend: str, cause: object, remedy: str) -> SkyrotorError:
    text = printable(str(cause)).rstrip(".!")
    return SkyrotorError(f"The {backend} back end cannot start: {text}. {remedy}")


@contextmanager
def scratch_directory() -> Iterator[None]:
    """Importing lgpio makes a FIFO in the working directory, and fails if it cannot."""
    with TemporaryDirectory(prefix="skyrotor-") as folder, chdir(folder):
        yield
