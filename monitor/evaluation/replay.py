"""What one region's catalogue would have given: alerts and sequences, from the same models."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

from monitor.alerts.alert import Alert
from monitor.alerts.replay import replay_rule
from monitor.catalog.places import place_of
from monitor.detection.rule import rules_of
from monitor.forecasting.history import History
from monitor.forecasting.region_model import ModelHistory
from monitor.sequences.forecaster import Forecaster
from monitor.sequences.lifecycle import Facts
from monitor.sequences.replay import as_sequence, replay_tracks
from monitor.sequences.sequence import Sequence
from monitor.sequences.track import Track


def _warn(error: Exception) -> None:
    warnings.warn(f"a forecast failed, so generic values stand in: {error!r}", stacklevel=1)


@dataclass(frozen=True)
class Replay:
    """A replay of one region. Each result is worked out when it is first asked for.

    Parameters
    ----------
    name
        The region's name.
    history
        Its earthquakes, none of them later than ``until_us``.
    until_us
        Where the replay ends.
    """

    name: str
    history: History
    until_us: int

    @cached_property
    def models(self) -> ModelHistory:
        """The model that could have been had at each moment."""
        return ModelHistory(self.history)

    @cached_property
    def alerts(self) -> list[Alert]:
        """The law's alerts, detector by detector."""
        rules = rules_of({self.name: self.history.region})
        events = self.history.events
        return [a for rule in rules for a in replay_rule(rule, events, self.models, self.until_us)]

    @cached_property
    def forecaster(self) -> Forecaster:
        """Forecasts with those models."""
        return Forecaster(
            self.history.region, self.history.events, self.models, _warn, in_bulk=True
        )

    @cached_property
    def tracks(self) -> list[Track]:
        """The course of each sequence, oldest first."""
        return replay_tracks(self._facts_without_alerts)

    @cached_property
    def facts(self) -> Facts:
        """What describing the sequences takes."""
        return replace(self._facts_without_alerts, alerts=self.alerts)

    @cached_property
    def sequences(self) -> list[Sequence]:
        """The sequences as they stand at the end, oldest first."""
        return [as_sequence(track, self.facts) for track in self.tracks]

    @cached_property
    def _facts_without_alerts(self) -> Facts:
        region, events = self.history.region, self.history.events
        return Facts(
            name=self.name,
            region=region,
            now_us=self.until_us,
            events=events,
            forecaster=self.forecaster,
            place_of=place_of,
        )
