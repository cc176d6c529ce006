"""The [targets.NAME] tables: things to point at that are in no catalogue.

The sky is imported only once a table needs it, so that other configs load without numpy.
"""

from abc import abstractmethod
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Strict,
    Tag,
    field_validator,
    model_validator,
)

from skyrotor.config.section import Section
from skyrotor.errors import SkyrotorError, quoted
from skyrotor.sky.constants import AU_KM, EARTH_RADIUS_KM, Frame
from skyrotor.sky.site import Site, locator_position
from skyrotor.sky.times import is_relative, parse_time

if TYPE_CHECKING:
    from skyrotor.sky.kepler import Elements
    from skyrotor.sky.target import Target

_KINDS = ("kepler", "state", "heliocentric", "radec", "fixed")
_LOW_PERIGEE_KM = 2000  # where low Earth orbit is usually said to end
_FRAMES = {"EME2000": "j2000", "GCRF": "j2000", "ICRF": "j2000", "TEME": "of-date"}


def _instant_s(text: str) -> float:
    return parse_time(text, now_s=0.0)


def _check_instant(value: Any) -> str:
    text = value.isoformat() if isinstance(value, date) else value
    try:
        if isinstance(text, str) and not is_relative(text):
            return text
    except SkyrotorError as error:
        raise ValueError(str(error).partition("; or now")[0].rstrip(".") + ".") from error
    raise ValueError('not a fixed time. Write "2026-04-27T02:49:10Z" or "JD2461157.6175".')


def _size_and_shape(key: str, size_km: float, e: float) -> tuple[float, float]:
    """An open orbit's semi-major axis is published with either sign."""
    from skyrotor.sky import kepler

    if e == 1 or (size_km < 0 and e < 1) or abs(size_km) < 1e-6:
        raise SkyrotorError(
            f"an eccentricity of {e:g} is {'' if e < 1 else 'not '}a closed orbit, and that "
            f"semi-major axis does not fit it. Correct it, or give {key} in its place."
        )
    return (size_km, e) if e < 0.999 else kepler.size_and_shape(abs(size_km * (1 - e)), e)


def _check_mean_anomaly(mean_anomaly_deg: float | None, e: float, instead: str) -> None:
    if mean_anomaly_deg is None:
        return
    if e == 1:
        raise SkyrotorError(f"a parabola has no mean anomaly. Give {instead}.")
    if e < 1 and not -360 <= mean_anomaly_deg <= 720:
        raise SkyrotorError("the mean anomaly is out of range. Give -360 to 720.")


Instant = Annotated[str, BeforeValidator(_check_instant)]
Eccentricity = Annotated[float, Field(ge=0, le=1000)]
Signed = Annotated[float, Field(ge=-1e12, le=1e12)]
Angle = Annotated[float, Field(ge=-360, le=720)]
Inclination = Annotated[float, Field(ge=0, le=180)]
Size = Annotated[float, Field(ge=1e-6, le=1e12)]
Height = Annotated[float, Field(ge=-6000, le=1e12)]
Component = Annotated[float, Strict(), Field(ge=-1e12, le=1e12)]
Vector = tuple[Component, Component, Component]


class _TargetTable(Section):
    @abstractmethod
    def build(self, name: str) -> "Target": ...

    @model_validator(mode="after")
    def _check_by_building(self) -> Self:
        try:
            self.build("")
        except SkyrotorError as error:
            raise ValueError(str(error)) from error
        return self

    def _one_of(self, *forms: str) -> list[Any]:
        """Return the values of whichever form is given. Each form is keys with spaces between."""
        keys = dict.fromkeys(key for form in forms for key in form.split())
        given = [key for key in keys if getattr(self, key) is not None]
        for form in forms:
            if set(form.split()) == set(given):
                return [getattr(self, key) for key in form.split()]
        choices = "; or ".join(form.replace(" ", " with ") for form in forms)
        found = f"it has {', '.join(given)}, which will not do" if given else "a key is missing"
        raise SkyrotorError(f"{found}. Give {choices}.")


class _EarthOrbit(_TargetTable):
    propagator: Literal["two-body", "j2"] = Field(
        "two-body", description='"j2" adds the equatorial bulge, by numerical integration.'
    )
    epoch: Instant = Field(description="When the elements or the state hold.")

    @abstractmethod
    def _elements(self) -> "Elements": ...

    def build(self, name: str) -> "Target":
        from skyrotor.sky.targets.j2 import J2Orbit
        from skyrotor.sky.targets.two_body import TwoBodyOrbit

        orbit = J2Orbit if self.propagator == "j2" else TwoBodyOrbit
        return orbit(name, self._elements(), _instant_s(self.epoch))


class KeplerTarget(_EarthOrbit):
    kind: Literal["kepler"] = Field(description="An Earth orbit, by classical elements.")
    semi_major_axis_km: Signed | None = Field(None, description="From the Earth's centre.")
    mean_motion_rev_day: Size | None = Field(None, description="In place of the semi-major axis.")
    eccentricity: Eccentricity | None = Field(
        None, description="1 is a parabola, and more a hyperbola."
    )
    perigee_km: Height | None = Field(
        None, description="Height above the equator, with apogee_km or eccentricity."
    )
    apogee_km: Height | None = Field(None, description="Height above the equator.")
    inclination_deg: Inclination = Field(description="Over 90 is retrograde.")
    raan_deg: Angle = Field(description="Right ascension of the ascending node.")
    arg_perigee_deg: Angle = Field(description="From the node to perigee.")
    mean_anomaly_deg: Signed | None = Field(None, description="At the epoch.")
    true_anomaly_deg: Angle | None = Field(None, description="In place of the mean anomaly.")

    def _elements(self) -> "Elements":
        from skyrotor.sky import kepler

        size, e = self._one_of(
            "semi_major_axis_km eccentricity",
            "mean_motion_rev_day eccentricity",
            "perigee_km apogee_km",
            "perigee_km eccentricity",
        )
        if self.mean_motion_rev_day is not None:
            if e >= 1:
                raise SkyrotorError("an open orbit makes no revolutions. Give perigee_km.")
            size = kepler.semi_major_axis_km(size)
        if self.perigee_km is not None and self.apogee_km is not None:
            if self.apogee_km < self.perigee_km:
                raise SkyrotorError("apogee_km is below perigee_km. Swap them.")
            size = EARTH_RADIUS_KM + (self.perigee_km + self.apogee_km) / 2
            e = (self.apogee_km - self.perigee_km) / (2 * size)
        (anomaly,) = self._one_of("mean_anomaly_deg", "true_anomaly_deg")
        if self.perigee_km is not None and self.apogee_km is None:
            size, e = kepler.size_and_shape(EARTH_RADIUS_KM + self.perigee_km, e)
        else:
            size, e = _size_and_shape("perigee_km", size, e)
        _check_mean_anomaly(self.mean_anomaly_deg, self.eccentricity or 0.0, "true_anomaly_deg")
        if self.true_anomaly_deg is not None:
            anomaly = kepler.mean_anomaly_deg(anomaly, e)
        angles = self.inclination_deg, self.raan_deg, self.arg_perigee_deg, anomaly
        return kepler.Elements(size, e, *angles)


class StateTarget(_EarthOrbit):
    kind: Literal["state"] = Field(description="An Earth orbit, by position and velocity.")
    position_km: Vector = Field(description="x, y and z from the Earth's centre, not rotating.")
    velocity_km_s: Vector = Field(description="On the same axes.")
    frame: Frame = Field("of-date", description='"of-date" is TEME; "j2000" is EME2000 or GCRF.')

    @field_validator("frame", mode="before")
    @classmethod
    def _other_names(cls, frame: Any) -> Any:
        return _FRAMES.get(frame.strip().upper(), frame) if isinstance(frame, str) else frame

    def _elements(self) -> "Elements":
        from skyrotor.sky import frames, kepler

        state = self.position_km + self.velocity_km_s
        if self.frame == "j2000":
            state = frames.state_from_j2000(state, _instant_s(self.epoch))
        return kepler.from_state(state)

    def build(self, name: str) -> "Target":
        target = super().build(name)
        size_km, e = self._elements()[:2]
        # A flight or an escape is over before the bulge has had time to tell.
        circles = e < 1 and not target.bounded
        is_low = size_km * (1 - e) - EARTH_RADIUS_KM < _LOW_PERIGEE_KM
        if circles and is_low and "propagator" not in self.model_fields_set:
            target.caveat = (
                f"{quoted(name)} has a low orbit and no propagator, so the Earth's bulge is left "
                'out, and its passes can be minutes off within days. Add propagator = "j2" to its '
                'table in [targets], or propagator = "two-body" if that is what you mean.'
            )
        return target


class HeliocentricTarget(_TargetTable):
    kind: Literal["heliocentric"] = Field(description="An orbit round the Sun (J2000 ecliptic).")
    semi_major_axis_au: Signed | None = Field(None, description="The orbit's size.")
    perihelion_au: Size | None = Field(None, description="In place of the semi-major axis.")
    eccentricity: Eccentricity = Field(description="1 is a parabola, and more a hyperbola.")
    period_days: Size | None = Field(None, description="Unset: from the size, by Kepler's law.")
    inclination_deg: float = Field(ge=-1, le=180, description="To the ecliptic.")
    raan_deg: Angle = Field(description="Longitude of the ascending node.")
    arg_perihelion_deg: Angle | None = Field(None, description="From the node to perihelion.")
    longitude_of_perihelion_deg: Angle | None = Field(
        None, description="Node plus argument of perihelion, in place of the argument."
    )
    epoch: Instant | None = Field(None, description="When the mean anomaly or longitude holds.")
    mean_anomaly_deg: Signed | None = Field(None, description="At the epoch.")
    mean_longitude_deg: Angle | None = Field(None, description="In place of the mean anomaly.")
    perihelion_time: Instant | None = Field(None, description="In place of epoch and anomaly.")

    def build(self, name: str) -> "Target":
        from skyrotor.sky.kepler import Elements, size_and_shape
        from skyrotor.sky.targets.bodies import Heliocentric

        (size_au,) = self._one_of("semi_major_axis_au", "perihelion_au")
        if self.perihelion_au is None:
            shape = _size_and_shape("perihelion_au", size_au * AU_KM, self.eccentricity)
        else:
            shape = size_and_shape(size_au * AU_KM, self.eccentricity)
        _check_mean_anomaly(self.mean_anomaly_deg, self.eccentricity, "perihelion_time")
        if self.mean_longitude_deg is not None and self.eccentricity >= 1:
            raise SkyrotorError("an open orbit has no mean longitude. Give perihelion_time.")
        (perihelion,) = self._one_of("arg_perihelion_deg", "longitude_of_perihelion_deg")
        if self.longitude_of_perihelion_deg is not None:
            perihelion -= self.raan_deg
        epoch, *_ = self._one_of(
            "epoch mean_anomaly_deg", "epoch mean_longitude_deg", "perihelion_time"
        )
        anomaly = self.mean_anomaly_deg or 0.0
        if self.mean_longitude_deg is not None:
            anomaly = self.mean_longitude_deg - self.raan_deg - perihelion
        angles = self.inclination_deg, self.raan_deg, perihelion, anomaly
        elements = Elements(*shape, *angles)
        return Heliocentric(name, elements, _instant_s(epoch), self.period_days)


class RaDecTarget(_TargetTable):
    kind: Literal["radec"] = Field(description="A star or radio source.")
    ra_deg: float | None = Field(None, ge=0, le=360, description="J2000 right ascension.")
    ra_hours: float | None = Field(None, ge=0, le=24, description='In its place: 5.5 or "5h30m".')
    dec_deg: float = Field(ge=-90, le=90, description="J2000 declination.")

    def build(self, name: str) -> "Target":
        from skyrotor.sky.targets.bodies import RaDec

        (ra,) = self._one_of("ra_deg", "ra_hours")
        return RaDec(name, ra if self.ra_hours is None else 15 * ra, self.dec_deg)


class FixedTarget(_TargetTable):
    kind: Literal["fixed"] = Field(description="A beacon, or anything else that stays put.")
    azimuth_deg: float | None = Field(None, ge=0, le=360, description="From north through east.")
    elevation_deg: float | None = Field(
        None, ge=-90, le=90, description="For a place, unset: the line of sight, or the horizon."
    )
    locator: str | None = Field(None, description="A place, in place of the azimuth.")
    latitude_deg: float | None = Field(None, ge=-90, le=90, description="In place of the locator.")
    longitude_deg: float | None = Field(None, ge=-180, le=180, description="East is positive.")
    altitude_m: float = Field(0, ge=-500, le=100_000, description="Of a place, above sea level.")

    def build(self, name: str) -> "Target":
        from skyrotor.sky.targets.fixed import Direction, Place

        where = self._one_of("azimuth_deg", "locator", "latitude_deg longitude_deg")
        if self.azimuth_deg is None:
            latitude, longitude = where if self.locator is None else locator_position(self.locator)
            return Place(name, Site(latitude, longitude, self.altitude_m), self.elevation_deg)
        if self.elevation_deg is None or self.altitude_m:
            raise SkyrotorError(
                "azimuth_deg needs elevation_deg, and no altitude_m. Give those two."
            )
        return Direction(name, self.azimuth_deg, self.elevation_deg)


def _check_kind(table: Any) -> Any:
    choices = ", ".join(f'"{kind}"' for kind in _KINDS)
    if isinstance(table, _TargetTable):
        return table
    if not isinstance(table, dict):
        raise ValueError("must be a table. Write it as [targets.NAME], with its keys below.")
    if "kind" not in table:
        raise ValueError(f"kind is missing. Give one of {choices}.")
    if (kind := str(table["kind"]).strip().lower()) not in _KINDS:
        raise ValueError(f"kind = {quoted(str(table['kind']))} is unknown. Give one of {choices}.")
    return table | {"kind": kind}


TargetConfig = Annotated[
    Annotated[KeplerTarget, Tag("kepler")]
    | Annotated[StateTarget, Tag("state")]
    | Annotated[HeliocentricTarget, Tag("heliocentric")]
    | Annotated[RaDecTarget, Tag("radec")]
    | Annotated[FixedTarget, Tag("fixed")],
    # A function, since pydantic will not go by a field that Section's validator sees first.
    Discriminator(lambda table: table["kind"] if isinstance(table, dict) else table.kind),
    BeforeValidator(_check_kind),
]


def build_target(name: str, config: TargetConfig) -> "Target":
    return config.build(name)
