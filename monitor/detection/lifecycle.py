"""The life cycle of alerts: opened or updated by a pass, then followed or expired."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from monitor.catalog import Catalog
from monitor.catalog.columns import Floats, Ints
from monitor.catalog.geometry import within_radius
from monitor.config import Detector
from monitor.detection.candidates import best_candidates
from monitor.detection.episode import Episode, Support
from monitor.detection.windows import NO_EVENT, Windows

_BLOCK_CELLS = 1_000_000  # events × max_events fitted in one go


@dataclass
class _Firing:
    episode: Episode
    position: Floats
    follower: int | None = None
    """The event that will end it, unless a pass moves it first."""


class Tracker:
    """Runs one detector forward in time.

    Feeding a catalogue whole, in pieces, or resuming from the episodes that were firing at
    some time all give the same episodes.
    """

    def __init__(self, detector: Detector, firing: Iterable[Episode] = ()) -> None:
        self.detector = detector
        self.episodes = list(firing)
        self.latest_fit: tuple[int, float] | None = None
        """The time and error of the latest fit, whether it passed or not."""
        self._firing = [_Firing(episode, episode.latest.position) for episode in self.episodes]

    def feed(self, catalog: Catalog, start: int = 0) -> None:
        """Judge ordered earthquakes from index ``start``. Earlier ones only fill windows."""
        windows = Windows(catalog, self.detector)
        for firing in self._firing:
            firing.follower = self._find_follower(windows, firing, start)
        for sequence in self._passes(windows, start):
            event = int(sequence[-1])
            self._end_followed(catalog, up_to=event)
            self.expire(int(catalog.time_us[event]))
            self._support(windows, sequence)
        self._end_followed(catalog, up_to=len(catalog))

    def expire(self, now_us: int) -> None:
        """End the alerts whose horizon has passed."""
        for firing in self._firing:
            expires_us = firing.episode.latest.time_us + self.detector.horizon_us
            if now_us > expires_us:
                firing.episode.status, firing.episode.ended_us = "expired", expires_us
        self._drop_ended()

    def _passes(self, windows: Windows, start: int) -> Iterator[Ints]:
        """Yield each passing sequence, as indices, oldest first."""
        catalog, block = windows.catalog, _BLOCK_CELLS // self.detector.max_events
        for first in range(start, len(catalog), block):
            tails = windows.tails(np.arange(first, min(first + block, len(catalog))))
            magnitudes = np.where(tails == NO_EVENT, np.nan, catalog.magnitude[tails])
            errors, lengths = best_candidates(catalog.time_us[tails], magnitudes, self.detector)
            for row in np.flatnonzero(lengths)[-1:]:
                self.latest_fit = int(catalog.time_us[first + row]), float(errors[row])
            for row in np.flatnonzero(errors < self.detector.max_error):
                yield tails[row, : lengths[row]][::-1]

    def _support(self, windows: Windows, sequence: Ints) -> None:
        catalog, event = windows.catalog, int(sequence[-1])
        position = windows.positions[:, event].copy()
        ceiling = float(catalog.magnitude[windows.members(event)].max())
        for firing in self._firing:  # oldest first
            if within_radius(firing.position, position, 2 * self.detector.radius_km):
                ceiling = max(ceiling, firing.episode.latest.ceiling)
                break
        else:
            firing = _Firing(Episode([]), position)
            self._firing.append(firing)
            self.episodes.append(firing.episode)
        located = not np.isnan(position[0])
        firing.episode.supports.append(
            Support(
                time_us=int(catalog.time_us[event]),
                latitude=float(catalog.latitude[event]) if located else None,
                longitude=float(catalog.longitude[event]) if located else None,
                ceiling=ceiling,
                began_us=int(catalog.time_us[sequence[0]]),
                sequence=tuple(catalog.id[sequence]),
            )
        )
        firing.position = position
        firing.follower = self._find_follower(windows, firing, event + 1)

    def _find_follower(self, windows: Windows, firing: _Firing, start: int) -> int | None:
        catalog, latest = windows.catalog, firing.episode.latest
        stop = catalog.time_us.searchsorted(latest.time_us + self.detector.horizon_us, "right")
        larger = start + np.flatnonzero(catalog.magnitude[start:stop] > latest.ceiling)
        near = within_radius(windows.positions[:, larger], firing.position, self.detector.radius_km)
        return int(larger[near][0]) if near.any() else None

    def _end_followed(self, catalog: Catalog, up_to: int) -> None:
        for firing in self._firing:
            if firing.follower is not None and firing.follower <= up_to:
                firing.episode.status = "followed"
                firing.episode.ended_us = int(catalog.time_us[firing.follower])
                firing.episode.followed_by = catalog.id[firing.follower]
        self._drop_ended()

    def _drop_ended(self) -> None:
        self._firing = [firing for firing in self._firing if firing.episode.status == "firing"]
