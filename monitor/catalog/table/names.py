"""What the names that people give to columns mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# For each field, names from the most to the least telling; "/" divides the ranks. Two columns
# of the same rank are a doubt that only the user can settle.
_NAMES = {
    "id": "id eventid evid publicid / unid eqid quakeid idevent eventindex eventidentifier "
    "earthquakeid isiden / event eventno eventnumber",
    "time": "time origintime datetime timestring timestamp eventtime otime origindatetime "
    "dateandtime dateorigintime hhmmss hhmmssss tempoorigine dataora ora hora heure zeit "
    "uhrzeit saat / origin ot t epoch epochtime unixtime isotime decimalyear decyear decyr "
    "yeardecimal datenum",
    "date": "date origindate eventdate yyyymmdd yyymmdd data datum fecha tarih",
    "year": "year yr yyyy yy anno an jahr ano",
    "month": "month mo mon mese luna monat mes",
    "day": "day da dy dd giorno zi tag dia",
    "day_of_year": "doy jday dayofyear julianday julday",
    "hour": "hour hr ho hh hours stunde",
    "minute": "minute min mi mn minutes minuto minut",
    "second": "second sec se ss sc seconds secs secondi secunda sekunde",
    "latitude": "latitude lat latitudine latitud breite enlem / evla eventlatitude originlatitude "
    "epicenterlatitude epicentrelatitude latdef / y",
    "longitude": "longitude lon long lng longtitude longitudine longitud lange laenge boylam / "
    "evlo eventlongitude originlongitude epicenterlongitude epicentrelongitude londef / x",
    "depth": "depth dep focaldepth profondita adancime tiefe profundidad profondeur derinlik / "
    "evdp eventdepth origindepth hypocenterdepth hypocentredepth depdef prof / z",
    "magnitude": "magnitude mag magnitudo magnitudine magnitud / preferredmagnitude prefmag "
    "magnitudevalue magvalue eventmagnitude / m",
    "magnitude_type": "magnitudetype magtype mtype typemag magscale magnitudescale magt",
    "event_type": "eventtype evtype etype et / type",
    "place": "place eventlocationname locationname / region regionname location flynnregion "
    "locality zonedescription zona regiune ort / description area zone",
    "updated": "updated modificationtime lastupdate lastupdated updatetime modified",
}
FIELDS = tuple(_NAMES)
RANKS = {
    name: (role, rank)
    for role, ranks in _NAMES.items()
    for rank, names in enumerate(ranks.split("/"))
    for name in names.split()
}
_SCALE = re.compile(r"(?:magnitude|mag)?(mw[a-z]?|ml[a-z]{0,2}|mb|ms|md|mj|mjma)(?:def|mag)?")
_SUFFIX = re.compile(
    r"(.+?)(?:in)?(km|kilomet(?:er|re)s|m|met(?:er|re)s|utc|gmt|local|locale|deg(?:rees)?|[nsew]"
    r"|ms|dd|value)"
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    """A column's name, taken apart."""

    text: str
    key: str
    """Lower-case letters and digits, without the qualifier."""
    qualifier: str
    """A unit, zone or scale, from brackets or the end of the name."""

    @property
    def role(self) -> str | None:
        """The field that the name stands for."""
        if self.scale:
            return "magnitude"
        return RANKS[self.key][0] if self.key in RANKS else None

    @property
    def scale(self) -> str | None:
        """The magnitude type, where that is the column's name: Mw, mag_ML, Magnitude (mb)."""
        name = self.key + (self.qualifier if self.key in ("mag", "magnitude") else "")
        match = _SCALE.fullmatch(name)
        spelled = match and re.search(match[1], self.text.split("agnitude")[-1], re.I)
        return spelled[0] if spelled else match and match[1]


def heading(text: str) -> Heading:
    """Take a name apart.

    >>> [(h.role, h.qualifier) for h in map(heading, ("Depth/Km", "Time (UTC+3)", "local_time"))]
    [('depth', 'km'), ('time', 'utc+3'), ('time', 'local')]
    """
    text = text.strip().lstrip("#%").strip()[:100]
    plain = unicodedata.normalize("NFKD", text).lower()
    qualifier = " ".join(_BRACKETS.findall(plain)).strip(" °")
    key = re.sub(r"[^a-z0-9]", "", _BRACKETS.sub("", plain))
    if key not in RANKS and not _SCALE.fullmatch(key):
        if (match := _SUFFIX.fullmatch(key)) and match[1] in RANKS and len(match[1]) > 2:
            key, qualifier = match[1], match[2]
        elif (match := re.fullmatch(r"(utc|gmt|local)(.+)", key)) and match[2] in RANKS:
            key, qualifier = match[2], match[1]
    return Heading(text, key, qualifier)


def looks_like_header(cells: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Tell whether a row names a time and at least one more thing about an earthquake."""
    headings = [heading(cell) for cell in cells[:500]]
    roles = {h.role for h in headings}
    roles |= {r for r, name in chosen.items() if any(is_named(h, name) for h in headings)}
    core = roles & {"latitude", "longitude", "magnitude"}
    timed = bool(roles & {"time", "date", "year"})
    return len(core) == 3 or (timed and bool(core))


def is_named(column: Heading, name: str) -> bool:
    """Tell whether a column is the one that the user has named."""
    return bool(name) and column.text.casefold() == name.strip().casefold()
