"""One guest serves all the tests of a pytest worker. docs/developers/system-tests.md is the manual.

To write a test, ask for the `station` fixture, which is installed, homed and at rest whatever ran
before, or for `blank`. Import nothing from `skyrotor`, and wait with `until`. test_encoders.py
shows how to fake chips on /dev/i2c-0.

rig/build.sh, like-a-pi.sh and trim_wheels.py make the disk, the kernel's modules, and offline
caches for apt and pip. A part is built again when its recipe or the project's dependencies change.
Each guest takes its own copy of the disk and the working tree, so runs cannot harm each other.

Traps:
- An install takes over a minute, and other busy programs can double the length of a run.
- System calls and page faults are slow, and a busy host freezes the whole guest. Judge counts and
  levels, never pulse timing, and stay under 300 steps/s.
- A test that fails with a stall of the daemon in the log is tried up to twice more, with a warning.
- The shafts are saved to the host every 0.1 s, so a power cut forgets up to that much motion.
- A floating pin reads low, as an A4988's ENABLE would with no resistor fitted.
- Debian's User-Mode Linux has no GPIO subsystem, so gpiolib is built as a module from its source
  package. That is why header.c is dual-licensed MIT/GPL.
- The upgrade from the last release is skipped in a clone that lacks that commit.
"""

import os
import shutil
import subprocess
import tempfile
import tomllib
import warnings
from pathlib import Path

import pytest

from tests.system.guest import RIG, Guest
from tests.system.station import Station

ROOT = Path(__file__).parents[2]
RELEASED = "6ceffae"
_STALLS = "went silent in mid-move", "The daemon paused"
_MOST_TRIES = 3


def _git(*arguments):
    return subprocess.run(["git", "-C", ROOT, *arguments], capture_output=True, check=False)


def _copy_tree(copy):
    """Edits that are made during the run must not reach it."""
    shutil.copytree(ROOT, copy, ignore=_not_for_the_guest)


def _not_for_the_guest(folder, names):
    # Only these two state folders hold a user's files. src/skyrotor/state is the program.
    local = ["state", "tests", "build", "dist"] if Path(folder) in (ROOT, ROOT / "config") else []
    return shutil.ignore_patterns(".*", "__pycache__", *local)(folder, names)


def _copy_release(copy):
    archive = _git("archive", RELEASED)
    if archive.returncode == 0:
        copy.mkdir()
        subprocess.run(["tar", "-xC", copy], input=archive.stdout, check=True)


def _requirements(share):
    wanted = {"lgpio", "rpi-lgpio"}
    for path in share.glob("*/pyproject.toml"):
        tables = tomllib.loads(path.read_text())
        wanted.update(
            tables["build-system"]["requires"],
            tables["project"]["dependencies"],
            tables["project"]["optional-dependencies"]["gpiod"],
        )
    return sorted(wanted)


def _build(folder, requirements):
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    cache = Path(os.environ.get("SKYROTOR_GUEST_CACHE") or home / "skyrotor" / "guest")
    cache.mkdir(parents=True, exist_ok=True)
    as_root = ["sudo"] if os.geteuid() else []
    subprocess.run([*as_root, RIG / "build.sh", cache, folder, *requirements], check=True)


@pytest.fixture(scope="session")
def guest():
    # Not tmp_path, which is too long for the kernel's socket, and would keep old disks.
    with tempfile.TemporaryDirectory(prefix="skyrotor-guest-") as folder:
        guest = Guest(Path(folder))
        _copy_tree(guest.share / "tree")
        _copy_release(guest.share / "released")
        _build(folder, _requirements(guest.share))
        try:
            guest.boot()
            yield guest
        finally:
            guest.cut_power()


@pytest.fixture(scope="session")
def any_station(guest):
    return Station(guest)


@pytest.fixture
def blank(any_station):
    """A computer without skyrotor."""
    any_station.make_blank()
    return any_station


@pytest.fixture
def station(any_station):
    """The working tree, installed and running on real pins, at rest and with a true count."""
    _despite_stalls(any_station, any_station.make_ready, lambda: None)
    return any_station


@pytest.fixture
def header(any_station):
    return any_station.header


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Share the work between two guests. Each begins with the tests that install anyway."""
    items.sort(key=lambda item: item.path.stem not in ("test_install", "test_upgrade"))
    for item in items:
        second = item.path.stem in ("test_upgrade", "test_power_cuts")
        item.add_marker(pytest.mark.xdist_group("second" if second else "first"))


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    test, fixtures = pyfuncitem.obj, pyfuncitem.funcargs
    station = fixtures["any_station"]
    prepare = station.make_blank if "blank" in fixtures else station.make_ready
    pyfuncitem.obj = lambda **given: _despite_stalls(station, lambda: test(**given), prepare)
    try:
        return (yield)
    finally:
        pyfuncitem.obj = test


def _despite_stalls(station, work, prepare):
    """A busy host holds up the whole guest, which skyrotor rightly takes for a stall."""
    for tries_left in reversed(range(_MOST_TRIES)):
        boot, since_s = _boot_id(station), station.guest.now()
        try:
            return work()
        except AssertionError as error:
            log = station.log(since_s if _boot_id(station) == boot else 0)
            print(log)
            if not (tries_left and any(stall in f"{log} {error}" for stall in _STALLS)):
                raise
        warnings.warn("Tried again after a stall.", stacklevel=1)
        prepare()
    return None


def _boot_id(station):
    return station.guest.read("/proc/sys/kernel/random/boot_id")
