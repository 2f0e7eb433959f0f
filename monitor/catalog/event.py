"""One event, and where its solution comes from."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal, NamedTuple, NotRequired, Self, cast

from typing_extensions import TypedDict  # pydantic refuses the one in typing before Python 3.12

from monitor.times import iso, parse_iso, to_datetime

MAGNITUDE_RANGE = -9.0, 9.9
"""No real magnitude lies outside these."""

Review = Literal["automatic", "reviewed"]
_REVIEWS: dict[Review, set[str]] = {
    "reviewed": {"reviewed", "manual", "confirmed", "final"},
    "automatic": {"automatic"},
}


class Provenance(NamedTuple):
    """Where a solution comes from."""

    review: Review | None = None
    source: str | None = None
    """The name of the source that gave it. None if it has not been stored."""
    stands_in: bool = False
    """Whether that source is a fallback."""
    unlisted: bool = False
    """Whether the earthquake counts although its source no longer lists it."""
    other_source: str | None = None
    other_magnitude: float | None = None
    """These two are set if another agency's magnitude differs by much."""


provenance_of = lru_cache(maxsize=256)(Provenance)
"""Makes a provenance that many events can share in memory."""
UNKNOWN = provenance_of(*Provenance())


class EventJson(TypedDict):
    """An earthquake or other event. What is unknown is null."""

    id: str
    """The provider's name for it, which may change."""
    time: str
    """The origin time, in UTC."""
    latitude: float | None
    """Degrees north."""
    longitude: float | None
    """Degrees east."""
    depth_km: float | None
    """The depth, in km."""
    magnitude: float | None
    """Its magnitude."""
    magnitude_type: str | None
    """The scale of the magnitude, such as `Mw`."""
    event_type: str | None
    """Such as `earthquake` or `quarry blast`."""
    place: str | None
    """The provider's name for the place. Escape it before you show it."""
    review: Review | None
    """Whether a person has checked the solution. Null if that is not known."""
    source: str | None
    """The source that gave it."""
    stands_in: bool
    """Whether it is a fallback's solution."""
    unlisted: NotRequired[bool]
    """Present if it counts although its source no longer lists it."""
    other_source: NotRequired[str]
    """Present if another source's magnitude differs by 0.5 or more: the name of that source."""
    other_magnitude: NotRequired[float]
    """That source's magnitude, as it gives it."""


EventJson.__pydantic_config__ = {"use_attribute_docstrings": True}  # type: ignore[attr-defined]


class _Solution(NamedTuple):
    id: str
    time_us: int
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    event_type: str | None = None
    place: str | None = None


class Event(_Solution):
    """An earthquake, blast or other event. What is unknown is None.

    It is a tuple of nine values. Its provenance is not one of them, so ``==`` ignores it.
    """

    provenance = UNKNOWN

    @classmethod
    def from_record(cls, record: Sequence[Any]) -> Self:
        """Undo :attr:`record`. Nine values alone give an unknown provenance."""
        event = cls._make(record[:9])
        if len(record) > 9:
            event.provenance = provenance_of(*record[9:])
        return event

    @property
    def record(self) -> tuple[Any, ...]:
        """Its nine values and those of its provenance."""
        return *self, *self.provenance

    def with_provenance(self, **changes: Any) -> Self:
        """Return the event with some fields of its provenance changed."""
        return self.from_record((*self, *self.provenance._replace(**changes)))

    def _replace(self, **changes: Any) -> Self:
        return self.from_record((*super()._replace(**changes), *self.provenance))

    __replace__ = _replace

    @property
    def review(self) -> Review | None:
        """Whether a person has checked the solution, if that is known."""
        return self.provenance.review

    @property
    def source(self) -> str | None:
        """The name of the source that gave the solution, if it was stored."""
        return self.provenance.source

    @property
    def stands_in(self) -> bool:
        """Whether it is a fallback's solution."""
        return self.provenance.stands_in

    @property
    def unlisted(self) -> bool:
        """Whether it counts although its source no longer lists it."""
        return self.provenance.unlisted

    @property
    def other_source(self) -> str | None:
        """The name of another source whose magnitude differs by much, if there is one."""
        return self.provenance.other_source

    @property
    def other_magnitude(self) -> float | None:
        """That source's magnitude."""
        return self.provenance.other_magnitude

    @property
    def time(self) -> datetime:
        """The origin time, in UTC."""
        return to_datetime(self.time_us)

    def to_json(self) -> dict[str, Any]:
        """Return the event as commands and webhooks write it."""
        name, time_us, latitude, longitude, depth_km, magnitude, scale, event_type, place = self
        review, source, stands_in, unlisted, other_source, other_magnitude = self.provenance
        fields: EventJson = {
            "id": name,
            "time": iso(time_us),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": depth_km,
            "magnitude": magnitude,
            "magnitude_type": scale,
            "event_type": event_type,
            "place": place,
            "review": review,
            "source": source,
            "stands_in": stands_in,
        }
        if unlisted:
            fields["unlisted"] = True
        if other_source and other_magnitude is not None:
            fields["other_source"] = other_source
            fields["other_magnitude"] = other_magnitude
        return cast("dict[str, Any]", fields)

    @staticmethod
    def from_json(data: dict[str, Any]) -> "Event":
        """Undo :meth:`to_json`."""
        solution = data["id"], parse_iso(data["time"]), *(data[f] for f in Event._fields[2:])
        provenance = (data.get(name, default) for name, default in UNKNOWN._asdict().items())
        return Event.from_record((*solution, *provenance))


@lru_cache(maxsize=256)
def review_of(*states: str) -> Review | None:
    """Read the evaluation mode and status of a solution, in any order.

    >>> review_of("automatic", "confirmed"), review_of("Automatic"), review_of("preliminary")
    ('reviewed', 'automatic', None)
    """
    words = {state.strip().lower() for state in states}
    return next((review for review, known in _REVIEWS.items() if words & known), None)


def whereabouts(event: Event) -> str | None:
    """Say where an event was: by its place's name, or else by its position.

    >>> whereabouts(Event("a", 0, -20.256, 170.0))
    '20.26°S 170.00°E'
    """
    north, east = event.latitude, event.longitude
    if event.place or north is None or east is None:
        return event.place
    return f"{abs(north):.2f}°{'NS'[north < 0]} {abs(east):.2f}°{'EW'[east < 0]}"
