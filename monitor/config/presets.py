"""Ready-made configurations, written out with their comments."""

import json
from typing import NamedTuple

from monitor.errors import InputError
from monitor.text import suggest

_CRUSTAL = """\
name = "crustal"
select = "all"        # all | peaks | envelope
window = "2d"         # how far back a sequence may reach
radius_km = 20        # and how far from its last event
max_error = 0.2       # a fit passes below this rms relative error
horizon = "1d"        # an alert expires this long after its last passing fit
"""
_DAILY_PEAKS = """\
name = "daily-peaks"
select = "peaks"      # the largest event of each bin, as Apostol and Cune (2023) take them
bin = "1d"
window = "10d"        # how far back a sequence may reach
radius_km = inf       # no limit within the region
max_error = 0.35      # a fit passes below this rms relative error
horizon = "3d"        # an alert expires this long after its last passing fit
"""
_VRANCEA = """\
depth_km = [60, inf]
background = { beta = 2.26, minus_ln_t0 = 11.32 }   # Apostol and Cune (2023), for 1981-2018
"""


class Preset(NamedTuple):
    """The parts of a configuration that differ from region to region."""

    title: str
    provider: str
    timezone: str
    latitude: tuple[float, float]
    longitude: tuple[float, float]
    region_keys: str = "min_magnitude = 1.5\n"
    detector: str = _CRUSTAL
    rate_note: str = (
        "Its alert rate has not been measured: run `foreshock backfill`, then `backtest`."
    )


def _rate_note(per_year: int, catalogue: str) -> str:
    return f"It raised {per_year} alerts a year on {catalogue}; a live feed may differ."


# EMSC gathers Europe's networks, down to small earthquakes. The USGS has the world's strong ones.
_FALLBACKS = {"EMSC": "USGS", "INGV": "EMSC", "USGS": "EMSC", "GEONET": "USGS"}
_HORUS = "the HORUS catalogue, 2005-2019"
PRESETS = {
    "vrancea": Preset(
        "Vrancea, Romania, at intermediate depth",
        "EMSC",
        "Europe/Bucharest",
        (45.0, 46.0),
        (26.0, 27.0),
        _VRANCEA,
        _DAILY_PEAKS,
        _rate_note(11, "NIEP's catalogue, 2014-2023"),
    ),
    "central-italy": Preset(
        "the central Apennines",
        "INGV",
        "Europe/Rome",
        (41.5, 43.5),
        (12.5, 14.5),
        rate_note=_rate_note(32, _HORUS),
    ),
    "italy": Preset(
        "Italy", "INGV", "Europe/Rome", (35.0, 48.0), (6.0, 19.0), rate_note=_rate_note(58, _HORUS)
    ),
    "southern-california": Preset(
        "Southern California",
        "USGS",
        "America/Los_Angeles",
        (32.0, 37.0),
        (-122.0, -114.0),
        rate_note=_rate_note(63, "SCEDC's catalogue, 1993-2007"),
    ),
    "new-zealand": Preset(
        "New Zealand", "GEONET", "Pacific/Auckland", (-48.0, -34.0), (165.0, -179.0)
    ),
    "marmara": Preset("the Sea of Marmara", "EMSC", "Europe/Istanbul", (40.0, 41.5), (26.5, 31.0)),
}


def preset_text(name: str, database: str = "sqlite:///foreshock.db") -> str:
    """Return a preset as commented TOML."""
    if name not in PRESETS:
        raise InputError(f"--preset: there is no preset {name!r}; {suggest(name, PRESETS)}")
    preset = PRESETS[name]
    source = preset.provider.lower()
    tables = f"""\
[regions.{name}]
source = "{source}"
latitude = {list(preset.latitude)}
longitude = {list(preset.longitude)}
timezone = "{preset.timezone}"   # shown beside UTC
target_magnitude = 4.5   # a sequence is followed after this, or when it is likely
{preset.region_keys}
# {preset.rate_note}
[[regions.{name}.detectors]]
{preset.detector}"""
    return config_text(
        preset.title, database, source, preset.provider, tables, _FALLBACKS[preset.provider]
    )


def config_text(
    title: str, database: str, source: str, provider: str, tables: str, fallback: str | None = None
) -> str:
    """Put a region's ``tables`` into a whole file, whose ``source`` is a ``provider``."""
    sources = _source_table(source, provider, "   # an ObsPy provider name, or a base URL")
    if fallback:
        sources += f'fallback = ["{fallback.lower()}"]   # stands in while this source fails\n\n'
        sources += _source_table(fallback.lower(), fallback)
    return f"""\
# foreshock-monitor for {title}. Try it with `foreshock check`.
# An alert is not a prediction: the law has shown no skill beyond ordinary clustering.

# sqlite:///PATH or postgresql://USER@HOST/NAME. FORESHOCK_DATABASE overrides it.
database = {json.dumps(database, ensure_ascii=False)}
listen = "127.0.0.1:9810"   # pages, API and metrics
# public_url = "https://example.org/foreshock"   # for the links in messages
# heartbeat_url_env = "HEARTBEAT_URL"   # a service that notices if this daemon dies

{sources}
{tables}
# With no channel, alerts and sequences are only stored, logged and shown.
# [channels.oncall]
# type = "apprise"            # Slack, PagerDuty, Telegram, mail, SMS; or webhook, or alertmanager
# url_env = "ONCALL_URL"      # the variable that holds its URL, token and all
# hears = ["alerts", "sequences", "sources"]
"""


def _source_table(name: str, provider: str, remark: str = "") -> str:
    push = "push = true   # also listen to EMSC's push feed\n" if provider == "EMSC" else ""
    url = json.dumps(provider, ensure_ascii=False)
    return f'[sources.{name}]\nurl = {url}{remark}\ninterval = "60s"\n{push}'
