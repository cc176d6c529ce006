"""What the station knows of its surroundings. Replaced whole when any part changes."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from skyrotor.catalog.catalog import Catalog
from skyrotor.catalog.sources import Sources
from skyrotor.config.axis import AxisConfig
from skyrotor.config.model import Config
from skyrotor.config.targets import build_target
from skyrotor.mount.alignment.model import Alignment
from skyrotor.mount.geometry import AxisLimits, Mount
from skyrotor.sky.site import Site
from skyrotor.sky.target import Target
from skyrotor.sky.targets.satellite import Satellite
from skyrotor.state.fix import load_fix
from skyrotor.typed import Position


@dataclass(frozen=True)
class Setup:
    config: Config
    catalog: Catalog
    alignment: Alignment
    typical: Satellite | None = None  # the one whose elements are of median age
    fix: Position | None = None  # from gpsd; it stands in for the written position

    @cached_property
    def position(self) -> Position | None:
        return self.fix or self.config.station.position

    @cached_property
    def tick_s(self) -> float:
        return 1 / self.config.controller.tick_hz

    @cached_property
    def site(self) -> Site:
        """Raises while there is no position."""
        return self.config.station.site(self.fix)

    @cached_property
    def mount(self) -> Mount:
        antenna = self.config.antenna
        return Mount(
            _limits(self.config.azimuth),
            _limits(self.config.elevation),
            antenna.beamwidth_deg,
            antenna.allow_flip,
            self.alignment,
            self.config.zones(),
        )

    @cached_property
    def simulated_alignment(self) -> Alignment:
        """How the simulated rotator really stands: as the config says, or else as was measured."""
        simulator = self.config.simulator
        terms = simulator.crookedness() if simulator else None
        return self.alignment if terms is None else Alignment(**terms)


def _limits(axis: AxisConfig) -> AxisLimits:
    return AxisLimits(axis.min_deg, axis.max_deg, axis.max_speed_deg_s, axis.max_accel_deg_s2)


def target_key(target: Target) -> str:
    """Return the word that finds the same target in a newer catalogue."""
    return target.key or (target.name if target.norad_id is None else str(target.norad_id))


def stored_fix(config: Config) -> Position | None:
    """Return the daemon's last position from gpsd, for whatever only computes."""
    saved = load_fix(Path(config.state_dir)) if config.station.gpsd else None
    return saved.position if saved else None


def element_sources(config: Config) -> Sources:
    own = {name: build_target(name, target) for name, target in config.targets.items()}
    cache_dir = Path(config.state_dir) / "elements"
    return Sources(config.elements.sources, cache_dir, own, config.aliases)
