"""The towns of GeoNames (CC BY 4.0): the one that names a position, and the one with a name.

``make towns`` builds ``towns.zip``.
"""

import math
import re
import threading
import tomllib
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from pathlib import Path
from typing import IO, NamedTuple
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import KM_PER_DEGREE, distance_km, km_outside_box
from monitor.config import Config, Region
from monitor.config.model import Town
from monitor.config.shapes import Bounds
from monitor.errors import InputError
from monitor.text import excerpt

NEAR_KM = 15
STEPS_PER_DEGREE = 1000
_REGION_KM = 400  # a town this far from a region can still be shaken by its earthquakes
_MOST_CHOICES = 12
_LEAST_PEOPLE = 500  # many towns have no population in the list
_FAR_LARGER = 20  # among towns with one name, one that is so much larger is meant
_OTHER_WAYS = "You can also give a latitude and a longitude"
_UNMARKED = str.maketrans("ıłŁđĐøØ’|\n", "ilLdDoO'  ")  # noqa: RUF001
_BLOCK_BYTES = 1 << 19
_LOADING = threading.Lock()


class Lines:
    """Many short texts in one block of bytes. As objects they would take ten times the memory."""

    def __init__(self, member: str) -> None:
        self._bytes = _member(member)
        self._ends = np.flatnonzero(np.frombuffer(self._bytes, np.uint8) == ord("\n"))

    def __getitem__(self, row: int | np.integer) -> str:
        start = self._ends[row - 1] + 1 if row else 0
        return self._bytes[start : self._ends[row]].decode()


class Towns(NamedTuple):
    """The world's towns of about 500 people or more."""

    name: Lines
    latitude: Floats
    longitude: Floats
    population: NDArray[np.int32]
    city: NDArray[np.int32]
    """For a district, the row of its city. For any other town, its own row."""

    def town(self, row: int | np.integer, name: str | None = None) -> Town:
        """Return one of them, under its usual name or another."""
        return Town(
            name=(name or self.name[row])[:60],
            latitude=float(self.latitude[row]),
            longitude=float(self.longitude[row]),
        )

    def around(self, latitude: float, longitude: float, radius_km: float) -> tuple[Ints, Floats]:
        """Return the rows within a distance of a position, and how far each is."""
        band = radius_km / KM_PER_DEGREE
        rows = np.flatnonzero(
            (self.latitude >= latitude - band) & (self.latitude <= latitude + band)
        )
        # A rough bound on the longitude spares most of the exact distances.
        least_cosine = math.cos(math.radians(min(abs(latitude) + band, 90)))
        east = np.abs(self.longitude[rows] - longitude)
        rows = rows[np.minimum(east, 360 - east) * least_cosine <= band * math.pi / 2]
        km = distance_km(self.latitude[rows], self.longitude[rows], latitude, longitude)
        return rows[km <= radius_km], km[km <= radius_km]


def towns() -> Towns:
    """Return the towns."""
    with _LOADING:
        return _load_towns()


@cache
def _load_towns() -> Towns:
    latitude, longitude = (
        _numbers(n).cumsum() / STEPS_PER_DEGREE for n in ("latitude", "longitude")
    )
    city = (_numbers("to_city") + np.arange(len(latitude))).astype(np.int32)
    return Towns(Lines("name"), latitude, longitude, _numbers("population"), city)


def _opened(member: str) -> IO[bytes]:
    with ZipFile(Path(__file__).with_name("towns.zip")) as archive:
        return archive.open(member)


def _member(name: str) -> bytes:
    with _opened(name) as file:
        return file.read()


def _numbers(name: str) -> NDArray[np.int32]:
    """Read integers whose bytes are stored apart, because they compress better so."""
    planes = np.frombuffer(_member(name), np.uint8).reshape(4, -1)
    return np.ascontiguousarray(planes.T).view("<i4").ravel()


def _rows_named(names: Iterable[str]) -> dict[str, list[int]]:
    """Find the towns that have some folded names. The list is large, so it is read in blocks."""
    found: dict[str, list[int]] = {name: [] for name in names}
    first_row = 0
    with _opened("all_names") as file:
        while block := file.read(_BLOCK_BYTES) + file.readline():
            for name, rows in found.items():
                matches = re.finditer(re.escape(f"|{name}|".encode(errors="replace")), block)
                rows += (first_row + block.count(b"\n", 0, match.start()) for match in matches)
            first_row += block.count(b"\n")
    return found


@cache
def country_names() -> frozenset[str]:
    """Return the countries' English names, without case and accents."""
    return frozenset(map(folded, _member("countries").decode().splitlines()))


def built_up_radius_km(population: float) -> float:
    """Return about how far a city reaches: 8 km for a million people, and 30 km for Istanbul."""
    return math.sqrt(population) / 130


class Nearby(NamedTuple):
    """The town by which a position is named."""

    town: Town
    km: float
    """How far it is. For a city this counts to its nearest district, if that is near."""


@lru_cache(maxsize=256)  # the messages of a sequence name the same places again and again
def nearest_town(latitude: float, longitude: float, own: tuple[Town, ...] = ()) -> Nearby:
    """Name a position by the nearest of some ``own`` towns, if one is near, or else by the list.

    A city is named and not its district. A larger town is preferred if it is not much farther.

    >>> nearest_town(37.797, -122.409).town.name, nearest_town(42.342, 13.38).town.name
    ('San Francisco', "L'Aquila")
    """
    named = (
        Nearby(t, float(distance_km(t.latitude, t.longitude, latitude, longitude))) for t in own
    )
    nearest = min(named, key=lambda one: one.km, default=None)
    if nearest and nearest.km <= NEAR_KM:
        return nearest
    known = towns()
    for radius_km in (NEAR_KM, 150, 20_100):
        rows, km = known.around(latitude, longitude, radius_km)
        if len(rows):
            break
    people = known.population[rows].clip(min=_LEAST_PEOPLE)
    # Thirty times the people make up for twice the distance, but only nearby.
    cost = (km + 2) / people**0.2
    best = int(np.where(km <= km.min() + NEAR_KM, cost, np.inf).argmin())
    town = known.town(known.city[rows[best]])
    if km[best] <= NEAR_KM:
        return Nearby(town, float(km[best]))
    return Nearby(town, float(distance_km(town.latitude, town.longitude, latitude, longitude)))


def local_name(name: str, latitude: float, longitude: float) -> str:
    """Return a town's name in its own country, where the list has the English one.

    >>> local_name("Naples", 40.85, 14.27), local_name("Naples", 26.14, -81.8)
    ('Napoli', 'Naples')
    """
    if name not in _local_names():
        return name
    local, north, east = _local_names()[name]
    return local if distance_km(north, east, latitude, longitude) < 100 else name


@cache
def _local_names() -> dict[str, tuple[str, float, float]]:
    return tomllib.loads(files(__package__).joinpath("local_names.toml").read_text("utf-8"))


def region_towns(region: Region) -> tuple[Town, ...]:
    """Return a region's ``towns``, with those that are only named looked up."""
    return _looked_up(region.towns, region.latitude, region.longitude)


@lru_cache(maxsize=256)
def _looked_up(
    named: tuple[str | Town, ...], latitudes: Bounds | None, longitudes: Bounds | None
) -> tuple[Town, ...]:
    texts = [town for town in named if isinstance(town, str)]
    search = _NameSearch(texts, latitudes, longitudes)
    return tuple(search.find(town) if isinstance(town, str) else town for town in named)


def own_towns(config: Config, region: str | None = None) -> tuple[Town, ...]:
    """Return the ``towns`` of one region, or of all. A region that has been removed has none."""
    regions = (settings for name, settings in config.regions.items() if region in (None, name))
    return tuple(town for settings in regions for town in region_towns(settings))


def check_towns(config: Config) -> None:
    """Refuse a configuration that names a town which cannot be found, or is ambiguous."""
    for name, region in config.regions.items():
        try:
            region_towns(region)
        except InputError as error:
            raise InputError(f"regions.{name}.towns: {error}") from None


def find_town(text: str, latitudes: Bounds | None, longitudes: Bounds | None) -> Town:
    """Look a town up by any of its names. Its county, state or country code may follow a comma.

    Of several towns with that name, the only one in or near a box is taken.

    >>> find_town("iasi", None, None).name, find_town("Roma", (41, 44), (12, 15)).longitude
    ('Iași', 12.511)
    """
    return _NameSearch([text], latitudes, longitudes).find(text)


class _NameSearch:
    """Looks up some names together, in or near one box."""

    def __init__(
        self, texts: list[str], latitudes: Bounds | None, longitudes: Bounds | None
    ) -> None:
        self._box = latitudes, longitudes
        self._rows = _rows_named(folded(text.partition(",")[0]) for text in texts) if texts else {}

    @cached_property
    def _towns(self) -> Towns:
        return towns()

    @cached_property
    def _within(self) -> Lines:
        """Each town's county, state and country code, joined by commas."""
        return Lines("within")

    def find(self, text: str) -> Town:
        name, *hints = map(folded, text.split(","))
        same = self._rows[name]
        found = [row for row in same if not hints or set(hints) <= self._divisions(row)]
        near = self._near_box(found)
        chosen = self._most_likely(near or (found if hints else []), name)
        if len(chosen) == 1:
            is_usual = folded(self._towns.name[chosen[0]]) == name
            written = text.partition(",")[0].strip()
            as_written = written.title() if written.islower() else written
            return self._towns.town(chosen[0], None if is_usual else as_written)
        shown = excerpt(text)
        if not same:
            likely = self._suggestion(name)
            raise InputError(f"no town is named {shown!r}{likely}. {_OTHER_WAYS}")
        fault = "is not known near the region" if found else "is not known"
        choices = self._choices(chosen or found or same)
        raise InputError(
            f"{shown!r} {'is ambiguous' if chosen else fault}. "
            f"Write one of these: {choices}. {_OTHER_WAYS}"
        )

    def _divisions(self, row: int) -> set[str]:
        return set(map(folded, self._within[row].split(",")))

    def _most_likely(self, rows: list[int], name: str) -> list[int]:
        """Keep a town that is far larger than its namesakes, or else those with that usual name."""
        by_size = sorted(rows, key=lambda row: -self._towns.population[row])
        people = self._towns.population[by_size[:2]].clip(min=_LEAST_PEOPLE).tolist()
        usual = [row for row in by_size if folded(self._towns.name[row]) == name]
        if not people[1:] or people[0] >= _FAR_LARGER * people[1]:
            return by_size[:1]
        # Namesakes in one county cannot be told apart by any hint, so the larger is meant.
        return list({self._within[row]: row for row in reversed(usual or by_size)}.values())

    def _choices(self, rows: list[int]) -> str:
        by_size = sorted(rows, key=lambda row: -self._towns.population[row])
        texts = list(dict.fromkeys(f'"{self._towns.name[r]}, {self._within[r]}"' for r in by_size))
        more = f"; and {len(texts) - _MOST_CHOICES} more" * (len(texts) > _MOST_CHOICES)
        return "; ".join(texts[:_MOST_CHOICES]) + more

    def _suggestion(self, name: str) -> str:
        large = np.flatnonzero(self._towns.population >= 20_000).tolist()
        rows = self._near_box(large)
        names = {folded(self._towns.name[row]): self._towns.name[row] for row in rows}
        close = get_close_matches(name, names, 1, 0.7)
        return f" (did you mean {names[close[0]]!r}?)" if close else ""

    def _near_box(self, rows: list[int]) -> list[int]:
        where = self._towns.latitude[rows], self._towns.longitude[rows]
        away_km = km_outside_box(*where, *self._box)
        return [row for row, km in zip(rows, away_km, strict=True) if km <= _REGION_KM]


def folded(name: str) -> str:
    """Spell a name without case and accents."""
    parts = unicodedata.normalize("NFKD", name.translate(_UNMARKED))
    return "".join(part for part in parts if not unicodedata.combining(part)).strip().lower()
