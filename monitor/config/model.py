"""Every key of the configuration, with its default and its range.

docs/reference.md is made from the docstrings of the keys.
"""

import math
from enum import Flag, auto
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    model_validator,
)

from monitor.config.channel_types import CHANNEL_TYPES, ChannelType
from monitor.config.polygon_file import read_outline
from monitor.config.shapes import Circle, Outline, Shape
from monitor.config.values import (
    Address,
    Count,
    Depths,
    EventTypes,
    Finite,
    HttpUrl,
    Latitudes,
    Longitudes,
    Magnitude,
    Microseconds,
    MicrosecondsOrNever,
    Name,
    Number,
    Position,
    TimeZone,
    VariableName,
    check_http_url,
)
from monitor.forecast_models import ModelName
from monitor.languages import check_language
from monitor.text import one_line, suggest
from monitor.times import DAY_US, HOUR_US, MINUTE_US, SECOND_US

Select = Literal["all", "peaks", "envelope"]
Topic = Literal["alerts", "sequences", "sources"]

WHOLE_FILE = "all"
"""The name of the one region of a file that is read with no configuration."""
FILES_SOURCE = "files"
"""Holds imported events for the regions that have no source."""
_EARTHQUAKES_A_YEAR = {2: 1_500_000, 7: 15}
"""On the whole Earth, from each magnitude up, roughly."""


class BadKeyError(ValueError):
    """A fault in ``key``, a path below the table that is being checked."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


class Invalidates(Flag):
    """What must be worked out again when a setting changes. ``digests`` detects the change.

    Every key of a region and of a detector declares it.
    """

    NOTHING = 0
    EVENTS = auto()
    """Which events a region has, and so all that is stored for it."""
    ALERTS = auto()
    """Which alerts a detector finds. Its backtest and measures follow."""
    BACKTEST = auto()
    """A detector's backtest. Its measures follow."""
    MEASURES = auto()
    SEQUENCES = auto()


_T = TypeVar("_T")
_OfEvents = Annotated[_T, Invalidates.EVENTS]
_OfAlerts = Annotated[_T, Invalidates.ALERTS]
_OfForecasts = Annotated[_T, Invalidates.MEASURES | Invalidates.SEQUENCES]


class Section(BaseModel):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, serialize_by_alias=True, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise BadKeyError(key, f"unknown key; {suggest(key, known)}")
        return data


class Detector(Section):
    """The rule that picks falling sequences. The defaults suit crustal seismicity."""

    name: _OfAlerts[Name] = "default"
    """Shown on its alerts."""
    select: _OfAlerts[Select] = "all"
    """Which events of a window it fits: ``all``, ``peaks`` or ``envelope``."""
    bin_us: _OfAlerts[Microseconds] = Field(default=DAY_US, alias="bin")
    """``peaks`` keeps the largest event in each period of this length."""
    window_us: _OfAlerts[Microseconds] = Field(default=2 * DAY_US, alias="window")
    """How far back from each event it looks."""
    radius_km: _OfAlerts[Annotated[Number, Field(gt=0)]] = 20.0
    """How far from each event it looks. ``inf`` means no limit."""
    min_events: _OfAlerts[Annotated[Count, Field(ge=3)]] = 5
    """The fewest events in a fit."""
    max_events: _OfAlerts[Annotated[Count, Field(ge=3, le=1000)]] = 30
    """The most events in a fit."""
    min_first_magnitude: _OfAlerts[Magnitude | None] = None
    """The first event must be at least this large."""
    min_drop: _OfAlerts[Annotated[Finite, Field(ge=0)]] = 1.0
    """The magnitudes must fall by at least this much."""
    max_error: _OfAlerts[Annotated[Finite, Field(gt=0)]] = 0.2
    """A fit passes if its relative error is below this."""
    max_rms: _OfAlerts[Annotated[Finite, Field(gt=0)] | None] = None
    """Replaces ``max_error`` for small magnitudes. It is in magnitude units."""
    horizon_us: _OfAlerts[Microseconds] = Field(default=DAY_US, alias="horizon")
    """An alert expires this long after its last passing fit."""
    max_chance: Annotated[Annotated[Finite, Field(ge=0.001, le=1)] | None, Invalidates.BACKTEST] = (
        None
    )
    """A gate: an alert is sent only once its ``chance`` is this or less."""
    min_probability: Annotated[
        Annotated[Finite, Field(ge=0, le=1)] | None, Invalidates.BACKTEST
    ] = None
    """A gate: an alert is sent only once its probability is this or more."""

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.min_events > self.max_events:
            raise BadKeyError(
                "min_events", f"{self.min_events} is more than max_events, {self.max_events}"
            )
        if self.max_rms is not None and "max_error" in self.model_fields_set:
            raise BadKeyError("max_rms", "give either max_error or max_rms, not both")
        return self

    @property
    def gated(self) -> bool:
        """Whether a gate can hold an alert back."""
        return self.max_chance is not None or self.min_probability is not None

    @property
    def relative(self) -> bool:
        """Whether a fit is judged by its relative error. If not, it is judged by its rms."""
        return self.max_rms is None

    @property
    def threshold(self) -> float:
        """The error, of whichever kind, below which a fit passes."""
        return self.max_rms or self.max_error

    @property
    def threshold_key(self) -> str:
        """The key that sets the threshold."""
        return "max_error" if self.relative else "max_rms"


class Background(Section):
    """A region's Gutenberg-Richter law: ln(N(≥M) per year) = minus_ln_t0 − beta·M."""

    beta: Annotated[Finite, Field(gt=0)]
    minus_ln_t0: Finite


def _earthly(law: Background) -> Background:
    """Refuse a law that no region has. Such values come from a slip, such as b given as beta."""
    if not 1.1 <= law.beta <= 7:
        raise BadKeyError(
            "beta",
            f"{law.beta:g} is a b-value of {law.beta / math.log(10):.2g}, which no region has; "
            "beta is b times 2.303, and must be from 1.1 to 7",
        )
    if law.minus_ln_t0 < math.log(0.01):
        raise BadKeyError(
            "minus_ln_t0",
            f"{law.minus_ln_t0:g} means less than one earthquake of M 0 in a century; "
            "it is the natural logarithm of their number in a year, such as 11.32",
        )
    for magnitude, on_earth in _EARTHQUAKES_A_YEAR.items():
        if law.minus_ln_t0 - law.beta * magnitude > math.log(10 * on_earth):
            raise BadKeyError(
                "minus_ln_t0",
                f"with this beta, {law.minus_ln_t0:g} means far more earthquakes of M {magnitude} "
                "than the whole Earth has",
            )
    return law


class Conversion(Section):
    """A linear conversion to moment magnitude: Mw = slope·M + intercept."""

    slope: Annotated[Finite, Field(ge=0.2, le=3)] = 1.0
    """Published ones lie between about 0.5 and 1.8. Far outside, it is a typing error."""
    intercept: Finite = 0.0

    @model_validator(mode="after")
    def _check_result(self) -> Self:
        result = 4 * self.slope + self.intercept
        if not 1 <= result <= 7:
            raise BadKeyError(
                "intercept", f"with this slope, it would turn M 4 into M {result:.3g}"
            )
        return self


class Intensity(Section):
    """A region's own intensity relation. The defaults are Allen, Wald and Worden's (2012)."""

    c0: Finite = 2.085
    c1: Finite = 1.428
    c2: Finite = -1.402
    c4: Finite = 0.078
    m1: Finite = -0.209
    m2: Finite = 2.042
    s1: Annotated[Finite, Field(gt=0)] = 0.82
    s2: Annotated[Finite, Field(ge=0)] = 0.37
    s3: Annotated[Finite, Field(gt=0)] = 22.9


class Town(Section):
    """A place whose shaking is forecast."""

    name: Annotated[str, Field(min_length=1, max_length=60), AfterValidator(one_line)]
    latitude: Annotated[Finite, Field(ge=-90, le=90)]
    longitude: Annotated[Finite, Field(ge=-180, le=180)]


def _name_or_town(value: Any) -> str | Town:
    if isinstance(value, dict | Town):
        return Town.model_validate(value)
    if not isinstance(value, str) or not value.strip():
        raise ValueError("must be a town's name, or a table with name, latitude and longitude")
    return value


class Watch(Section):
    """When a sequence is followed: while the target magnitude is this likely nearby."""

    min_probability: Annotated[Finite, Field(gt=0, le=1)] = 0.1
    """A sequence opens when the target magnitude is this likely."""
    horizon_us: Microseconds = Field(default=7 * DAY_US, alias="horizon")
    """The time that this probability is for."""
    radius_km: Annotated[Finite, Field(gt=0, le=1000)] = 20.0
    """The distance that it is for. It is also the least radius of a sequence."""
    always_tell_magnitude: Magnitude | None = None
    """People hear at once of every earthquake from here up. By default it is the target plus
    1. Over 30 km from a town, that default is raised to 2.5 below the week's largest earthquake.
    """


class Region(Section):
    """A volume to watch. Every bound is optional and inclusive.

    For a circle or polygon, ``latitude`` and ``longitude`` become the box around it.
    """

    source: _OfEvents[str | None] = None
    """The source to read. By default it is the only one that is nobody's fallback. Files need none.
    """
    latitude: _OfEvents[Latitudes | None] = None
    """``[from, to]``."""
    longitude: _OfEvents[Longitudes | None] = None
    """``[from, to]``. ``[170, -170]`` crosses 180°."""
    center: _OfEvents[Position | None] = None
    """The middle of a circle, with the latitude first."""
    radius_km: _OfEvents[Annotated[Finite, Field(gt=0, le=20_000)] | None] = None
    """That circle's radius."""
    polygon: _OfEvents[list[Position] | None] = None
    """The corners of a polygon, each with the latitude first."""
    polygon_file: _OfEvents[Path | None] = None
    """A GeoJSON file with polygons."""
    event_types: _OfEvents[EventTypes | None] = None
    """The types of event to watch. By default, every earthquake, induced ones too."""
    depth_km: Annotated[Depths | None, Invalidates.EVENTS | Invalidates.SEQUENCES] = None
    """``[from, to]``. An event with no depth is then outside."""
    min_magnitude: _OfEvents[Magnitude | None] = None
    """Smaller events are left out, after any conversion. 1.5 suits the default detector."""
    target_magnitude: Annotated[Magnitude, Invalidates.BACKTEST | Invalidates.SEQUENCES] = 4.5
    """The probabilities and the backtest are for this magnitude or more. An earthquake of this size
    opens a sequence.
    """
    max_magnitude: _OfForecasts[Magnitude | None] = None
    """The largest earthquake that the region can have, from local knowledge. The forecast gives no
    probability above it. It is ignored for 90 days after an earthquake of that size.
    """
    model: _OfForecasts[ModelName] = "etas"
    """The forecast model: ``etas`` or ``california``. A change refits the region at once."""
    magnitude_conversions: _OfEvents[dict[str, Conversion]] = {}
    """For each magnitude type, ``{ slope, intercept }`` in Mw = slope·M + intercept. The slope must
    be from 0.2 to 3, and M 4 must become M 1 to 7. The stored events are not changed.
    """
    magnitude_step: _OfForecasts[Annotated[Finite, Field(ge=0, le=1)] | None] = None
    """What the provider rounds magnitudes to, such as 0.25. By default it is found. A change refits
    the region at once.
    """
    background: _OfForecasts[Annotated[Background, AfterValidator(_earthly)] | None] = None
    """The Gutenberg-Richter law, such as ``{ beta = 2.26, minus_ln_t0 = 11.32 }``, with t0 in
    years. By default it is fitted. ``beta`` is the b-value times 2.303, from 1.1 to 7. The law must
    give at least one M 0 in a century, and at most ten times the Earth's earthquakes.
    """
    intensity: Annotated[Intensity | None, Invalidates.NOTHING] = None
    """Any of ``c0``, ``c1``, ``c2``, ``c4``, ``m1``, ``m2``, ``s1``, ``s2`` and ``s3`` of the
    intensity relation. It replaces ours, for hypocentral distance and at every depth.
    """
    timezone: Annotated[TimeZone, Invalidates.SEQUENCES] = "UTC"
    """Such as ``Europe/Rome``. Messages and pages show it beside UTC."""
    watch: Annotated[Watch, Invalidates.SEQUENCES] = Watch()
    towns: Annotated[
        tuple[Annotated[str | Town, PlainValidator(_name_or_town)], ...],
        Field(max_length=50),
        Invalidates.NOTHING,
    ] = ()
    """Up to 50 places whose shaking is given: names, or ``{ name, latitude, longitude }``."""
    detectors: Annotated[tuple[Detector, ...], Invalidates.NOTHING] = (Detector(),)
    """By default there is one. ``[]`` turns the foreshock law off. Sequences are still followed."""
    _shape: Shape | None = PrivateAttr(None)

    def model_post_init(self, context: Any, /) -> None:
        """Build the shape. A ``polygon_file`` is looked for from the ``context``'s folder."""
        if (self.center is None) != (self.radius_km is None):
            raise BadKeyError("center", "a circle needs both center and radius_km")
        keys = "latitude" if self.latitude else "longitude", "center", "polygon", "polygon_file"
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise BadKeyError(given[1], f"a region has one shape, and {given[0]} is given too")
        path = self.polygon_file and (context or {}).get("folder", Path()) / self.polygon_file
        try:
            if self.center and self.radius_km:
                self._shape = Circle(*self.center, self.radius_km)
            elif self.polygon is not None:
                self._shape = Outline.of([[self.polygon]])
            elif path:
                self._shape = read_outline(path)
        except ValueError as error:
            raise BadKeyError(given[0], f"{path}: {error}" if path else str(error)) from None
        if self._shape:
            vars(self)["latitude"], vars(self)["longitude"] = self._shape.box()

    @property
    def shape(self) -> Shape | None:
        """Its circle or polygons; None for a box."""
        return self._shape

    @property
    def always_tell_magnitude(self) -> float:
        """People hear at once of every earthquake from this magnitude up."""
        given = self.watch.always_tell_magnitude
        return round(self.target_magnitude + 1, 6) if given is None else given

    @property
    def strong_magnitude(self) -> float:
        """Every earthquake from this magnitude up opens or joins a sequence."""
        return min(self.target_magnitude, self.always_tell_magnitude)

    @model_validator(mode="after")
    def _check_max_magnitude(self) -> Self:
        if self.max_magnitude is not None and self.max_magnitude <= self.target_magnitude:
            cause = f"must be above target_magnitude, which is {self.target_magnitude:g}"
            raise BadKeyError("max_magnitude", cause)
        return self

    @model_validator(mode="after")
    def _check_detector_names(self) -> Self:
        names = [detector.name for detector in self.detectors]
        for name in names:
            if names.count(name) > 1:
                raise BadKeyError("detectors", f"two are named {name!r}; give each its own name")
        return self


class Source(Section):
    """An FDSN event service."""

    url: str
    """An ObsPy provider name or a base URL."""
    interval_us: Microseconds = Field(default=MINUTE_US, alias="interval")
    """The time between polls. At least ``1s``."""
    format: Literal["text", "xml", "geojson", "json"] | None = None
    """``text``, ``xml``, ``geojson`` (USGS) or ``json`` (EMSC). By default it is chosen for you."""
    timeout_us: Microseconds = Field(default=30 * SECOND_US, alias="timeout")
    """The time limit for one whole query."""
    overlap_us: Microseconds = Field(default=6 * HOUR_US, alias="overlap")
    """How far back an ordinary poll asks."""
    lookback_us: Microseconds | None = Field(default=None, alias="lookback")
    """How far back the first poll and every tenth poll ask. By default it is the longest window and
    horizon of a detector, plus a day.
    """
    stale_after_us: Microseconds | None = Field(default=None, alias="stale_after")
    """After this long with no new event, the source is stale. By default it follows from the usual
    gaps between its events.
    """
    max_events: Annotated[Count, Field(ge=2)] | None = None
    """The number of events at which the provider cuts a reply without saying so. By default it is
    found.
    """
    push: StrictBool = False
    """Also listen to EMSC's push feed, on the host of ``url``."""
    fallback: list[str] = []
    """The names of other sources that stand in for it, best first."""
    tell_after_us: Microseconds = Field(default=15 * MINUTE_US, alias="tell_after")
    """People hear of an outage after this long."""

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.interval_us < SECOND_US:
            raise BadKeyError("interval", "must be 1s at least")
        return self


class Throttle(Section):
    """An update waits while its alert has had this many messages within this time."""

    messages: Annotated[Count, Field(ge=1)]
    per_us: Microseconds = Field(default=15 * MINUTE_US, alias="per")


class Release(Section):
    """A channel's news waits until someone lets it go."""

    by: Name
    """The `apprise` channel whose people are asked."""
    after_us: MicrosecondsOrNever = Field(default=30 * MINUTE_US, alias="after")
    """It goes by itself after this long. With `"never"` it waits for ever."""


class Channel(Section):
    """Somewhere to send messages."""

    type: Literal[*CHANNEL_TYPES]  # type: ignore[valid-type]
    """``webhook``, ``alertmanager`` or ``apprise``."""
    url: str | None = Field(default=None, repr=False)
    """Where to send. Give this or ``url_env``."""
    url_env: VariableName | None = None
    """The variable that holds the URL. Use it if the URL has a token."""
    secret_env: VariableName | None = None
    """The variable that holds a webhook's signing secret."""
    regions: Annotated[list[str], Field(min_length=1)] | None = None
    """It gets messages only from these. By default, from all."""
    detectors: Annotated[list[str], Field(min_length=1)] | None = None
    """It gets alerts only from these. By default, from all. This does not filter sequences."""
    hears: Annotated[list[Topic], Field(min_length=1)] | None = None
    """Any of ``alerts``, ``sequences`` and ``sources``. By default a webhook hears only alerts, and
    the other types hear all.
    """
    language: Annotated[str, AfterValidator(check_language)] = "en"
    """Or ``it``, ``ro``, ``es``, ``tr``. Not for a webhook."""
    templates: Path | None = None
    """A folder with your own wording."""
    throttle: Throttle | None = None
    """Such as ``{ messages = 1, per = '15m' }``. The default depends on the type."""
    release: Release | None = None
    """Such as ``{ by = 'duty', after = '30m' }``. Not for Alertmanager."""
    resend_us: Microseconds = Field(default=MINUTE_US, alias="resend")
    """How often an alert or sequence is posted to Alertmanager again."""
    timeout_us: Microseconds = Field(default=15 * SECOND_US, alias="timeout")
    """The time limit for one attempt."""
    give_up_after_us: Microseconds = Field(default=3 * DAY_US, alias="give_up_after")
    """A message fails this long after its first attempt, but never while its alert is firing or its
    sequence is active.
    """

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise BadKeyError("url", "give either url or url_env")
        if self.secret_env and not self.traits.signs:
            raise BadKeyError("secret_env", "is for webhooks; put a URL with a token in url_env")
        if "resend_us" in self.model_fields_set and not self.traits.resends:
            raise BadKeyError("resend", "is for Alertmanager alone")
        if self.release and self.traits.resends:
            raise BadKeyError("release", "is not for Alertmanager, which repeats the latest state")
        if self.templates and not self.traits.pages:
            raise BadKeyError("templates", "is for messages in words; a webhook gets JSON")
        if self.language != "en" and not self.traits.pages:
            raise BadKeyError("language", "is for messages in words; a webhook gets JSON")
        try:
            if self.url is not None and self.traits.http:
                check_http_url(self.url)
        except ValueError as error:
            raise BadKeyError("url", str(error)) from None
        return self

    @property
    def traits(self) -> ChannelType:
        """What this type of channel can do."""
        return CHANNEL_TYPES[self.type]

    @property
    def topics(self) -> list[Topic]:
        """What it hears of. A program meets no type of message that it has not asked for."""
        if self.hears is None:
            return ["alerts", "sequences", "sources"] if self.traits.pages else ["alerts"]
        if self.traits.for_people and "sequences" in self.hears:
            return [*self.hears, "sources"]
        return self.hears

    @property
    def effective_throttle(self) -> Throttle | None:
        """The configured throttle, or else the default for this type of channel."""
        messages = self.traits.throttle
        return self.throttle or (Throttle(messages=messages) if messages else None)


class Config(Section):
    """The whole file."""

    database: str = Field(default="sqlite:///foreshock.db", repr=False)
    """Or ``postgresql://USER@HOST/NAME``, with the password in ``PGPASSWORD``.
    ``FORESHOCK_DATABASE`` overrides it.
    """
    listen: Address = "127.0.0.1:9810"
    """The address of the pages, the API and the metrics. ``FORESHOCK_LISTEN`` overrides it."""
    public_url: HttpUrl | None = None
    """Where people reach the pages. Without it, messages have no link."""
    map_layers: list[Path] = []
    """GeoJSON files to draw on maps, such as faults."""
    bulletin_template: Path | None = None
    """Your own bulletin, with your institute's name and advice."""
    heartbeat_url: HttpUrl | None = Field(default=None, repr=False)
    """Where the daemon says that it is alive."""
    heartbeat_url_env: VariableName | None = None
    """The variable that holds that URL, if it is a secret."""
    heartbeat_interval_us: Microseconds = Field(default=MINUTE_US, alias="heartbeat_interval")
    """The shortest time between two heartbeats."""
    refit_interval_us: Microseconds = Field(default=DAY_US, alias="refit_interval")
    """How often each region's forecast model is fitted again."""
    keep_messages_us: Microseconds | None = Field(default=None, alias="keep_messages")
    """How long old messages are kept, such as ``90d``. By default, for ever."""
    sources: dict[Name, Source] = {}
    regions: dict[Name, Region] = {}
    channels: dict[Name, Channel] = {}

    @model_validator(mode="after")
    def _check_heartbeat(self) -> Self:
        if self.heartbeat_url and self.heartbeat_url_env:
            raise BadKeyError("heartbeat_url", "give either it or heartbeat_url_env, not both")
        return self

    @model_validator(mode="after")
    def _check_fallbacks(self) -> Self:
        for name, source in self.sources.items():
            key = f"sources.{name}.fallback"
            for other in source.fallback:
                if other == name:
                    raise BadKeyError(key, "a source cannot be its own fallback")
                if other not in self.sources:
                    others = self.sources.keys() - {name}
                    hint = suggest(other, others) if others else "give it a [sources.NAME] table"
                    raise BadKeyError(key, f"no source is named {other!r}; {hint}")
                if source.fallback.count(other) > 1:
                    raise BadKeyError(key, f"{other!r} is named twice")
        return self

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for name, region in self.regions.items():
            if region.source is not None and region.source not in self.sources:
                raise BadKeyError(
                    f"regions.{name}.source",
                    f"no source is named {region.source!r}; {suggest(region.source, self.sources)}",
                )
        detectors = {d.name: d for region in self.regions.values() for d in region.detectors}
        for name, channel in self.channels.items():
            for key, known in (("regions", self.regions.keys()), ("detectors", detectors.keys())):
                for unknown in sorted(set(getattr(channel, key) or ()) - known):
                    cause = f"none is named {unknown!r}; {suggest(unknown, known)}"
                    raise BadKeyError(f"channels.{name}.{key}", cause)
        return self

    @model_validator(mode="after")
    def _check_releases(self) -> Self:
        for name, channel in self.channels.items():
            if channel.release is None:
                continue
            key, by = f"channels.{name}.release.by", channel.release.by
            if by not in self.channels:
                raise BadKeyError(key, f"no channel is named {by!r}; {suggest(by, self.channels)}")
            if self.channels[by].release:
                raise BadKeyError(key, f"channel {by} is held too, so nobody would be asked")
            if not self.channels[by].traits.for_people:
                raise BadKeyError(key, f"channel {by} must be of type apprise: a person decides")
        return self

    def channels_for(self, region: str, detector: str | None = None) -> list[str]:
        """Name the channels that hear of a region's sequences, or of one detector's alerts."""
        return [
            name
            for name, channel in self.channels.items()
            if ("alerts" if detector else "sequences") in channel.topics
            and region in (channel.regions or [region])
            and (not detector or detector in (channel.detectors or [detector]))
        ]

    @property
    def default_source(self) -> str:
        """The source of whatever names none: the only one that is no fallback, or else files."""
        first = self.sources.keys() - self._fallbacks()
        return first.pop() if len(first) == 1 else FILES_SOURCE

    @property
    def only_fallbacks(self) -> set[str]:
        """The fallbacks that no region reads. Their events are another source's over again."""
        return self._fallbacks() - self.watched_sources.keys()

    def _fallbacks(self) -> set[str]:
        return {name for source in self.sources.values() for name in source.fallback}

    @property
    def watched_sources(self) -> dict[str, Source]:
        """The sources that some region reads."""
        return {name: source for name, source in self.sources.items() if self.regions_of(name)}

    @property
    def polled_sources(self) -> dict[str, Source]:
        """The sources that some region reads, and then their fallbacks."""
        fallbacks = {name: s for name, s in self.sources.items() if self.backed_by(name)}
        return self.watched_sources | fallbacks

    def backed_by(self, fallback: str) -> list[str]:
        """Name the watched sources that have a fallback."""
        return [n for n, s in self.sources.items() if fallback in s.fallback and self.regions_of(n)]

    def regions_served_by(self, source: str) -> dict[str, Region]:
        """Return the regions that read a source, or may fall back on it."""
        sources = {source, *self.backed_by(source)}
        return {name: r for name, r in self.regions.items() if self.source_of(r) in sources}

    def source_of(self, region: Region) -> str:
        """Name the source whose events a region reads."""
        return region.source or self.default_source

    def regions_of(self, source: str) -> dict[str, Region]:
        """Return the regions that read a source."""
        return {name: r for name, r in self.regions.items() if self.source_of(r) == source}

    def timezone_of(self, region: str) -> str:
        """Return a region's time zone, or UTC if the region is no longer configured."""
        return self.regions[region].timezone if region in self.regions else "UTC"
