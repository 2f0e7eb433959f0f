"""A simple reader. It sees only titles and bodies, believes them, and imports nothing of ours.

It needs a region in UTC, a ``public_url``, and places that say "km N".
"""

import re
from dataclasses import dataclass, field
from datetime import UTC, datetime

_PLACE = r"(?:, km (-?\d+))?(?:, \d+ km deep)?"
_TIME = r"(?:(\d+ \w{3}) )?(\d\d):(\d\d) UTC"
_NAMED = rf"M ([\d.]+){_PLACE},? at {_TIME}"
_FIELDS = 5  # groups in _NAMED


@dataclass
class Quake:
    magnitude: float
    north_km: float | None
    minute: int
    """Since 1970."""


@dataclass
class Story:
    """What the reader believes of one sequence."""

    active: bool = True
    largest: float | None = None


@dataclass
class Reader:
    quakes: list[Quake] = field(default_factory=list)
    stories: dict[str, Story] = field(default_factory=dict)
    denied: list[Quake] = field(default_factory=list)
    """Those that were said not to have been earthquakes."""
    complaints: list[str] = field(default_factory=list)
    data_missing: bool = False

    def read(self, title, body, now_us):
        if not (link := re.search(r"/sequences/(\w+)", body)):
            if title.startswith(("No data for", "Data are back for", "Running on the fallback")):
                self.data_missing = title.startswith("No data for")
            return
        self._now = datetime.fromtimestamp(now_us / 1e6, UTC)
        story = self.stories.setdefault(link[1], Story())
        over = "The sequence has ended|has become part of another|sequence is no longer followed"
        story.active = not re.search(over, body)
        lines = body.splitlines()
        for line in lines:
            self._correct(line)
        for line in lines:
            if found := re.match(rf"(Also:|Largest:|The largest so far is) {_NAMED}", line):
                quake = self._quake(found.groups()[1:])
                self._learn(quake, is_new=found[1] == "Also:")
                story.largest = story.largest if found[1] == "Also:" else quake.magnitude
            elif found := re.match(rf"{_NAMED}\. ", line):
                self._headline(title, found, story, "The largest so far" not in body)

    def _headline(self, title, found, story, is_largest):
        place = re.search(r"km (-?\d+)", title)
        quake = self._quake((found[1], found[2] or (place and place[1]), *found.groups()[2:]))
        self._learn(quake, is_new=title.startswith("M "))
        story.largest = quake.magnitude if is_largest else story.largest
        if self._now.timestamp() / 60 - quake.minute > 62 and " ago" not in title:
            self.complaints.append(f"it is old, and does not say so: {title}")

    def _correct(self, line):
        causes = "Deleted|No longer listed|Rejected|Excluded|Duplicate|Revised|Moved"
        found = re.match(rf"({causes}): the {_NAMED}(.*)", line)
        if not found:
            return
        before, rest = self._quake(found.groups()[1 : 1 + _FIELDS]), found[2 + _FIELDS]
        self.denied += [before] * (found[1] == "Deleted")
        known = self._match(before)
        if known:
            self.quakes.remove(known)
        if whole := re.search(_NAMED, rest):
            self._learn(self._quake(whole.groups()), is_new=False, exact=True)
        elif size := re.search(r"is now M (\d+\.\d)", rest):
            after = Quake(float(size[1]), (known or before).north_km, before.minute)
            self._learn(after, is_new=False, exact=True)

    def _learn(self, quake, is_new, exact=False):
        """Add an earthquake, or bring the one that is meant up to date."""
        known = self._match(quake)
        if known and known.magnitude == quake.magnitude:
            if is_new and known == quake:
                self.complaints.append(f"{quake} is told as new a second time")
            self.quakes.remove(known)
        elif known and not (is_new or exact):
            self.complaints.append(f"{known} has become {quake} without a word")
        self.quakes.append(quake)

    def _match(self, quake):
        near = [q for q in self.quakes if abs(q.minute - quake.minute) <= 2]
        near = [q for q in near if abs(q.magnitude - quake.magnitude) < 0.25]
        near = [q for q in near if abs((q.north_km or 0) - (quake.north_km or 0)) <= 30]
        return min(near, key=lambda q: abs(q.magnitude - quake.magnitude), default=None)

    def _quake(self, groups):
        magnitude, north_km, day, hour, minute = groups
        date = self._now
        if day:
            date = datetime.strptime(f"{day} {date.year} +0000", "%d %b %Y %z")
        moment = date.replace(hour=int(hour), minute=int(minute), second=0, microsecond=0)
        return Quake(float(magnitude), north_km and float(north_km), int(moment.timestamp() // 60))
