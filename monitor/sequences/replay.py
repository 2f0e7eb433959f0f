"""The sequences that a catalogue would have given, and the news about them."""

from dataclasses import replace
from typing import NamedTuple

from monitor.sequences.follow import follow
from monitor.sequences.lifecycle import Change, Facts, alerts_inside, describe, give_ids
from monitor.sequences.news import News, Told, announce
from monitor.sequences.sequence import Sequence
from monitor.sequences.track import Track


class Announcement(NamedTuple):
    """One message about a track. Its forecast table is left until it is asked for."""

    track: Track
    """As it then stood."""
    news: News
    told: Told
    alerts: list[str]

    def change(self, facts: Facts) -> Change:
        """Return the message with its whole sequence."""
        then = replace(facts, now_us=self.track.latest.time_us)
        return Change(describe(self.track, self.told, self.alerts, then), self.news)


def replay_tracks(facts: Facts) -> list[Track]:
    """Follow all of a region's events, up to ``facts.now_us``."""
    tracks = follow(facts.events, facts.region, facts.forecaster, facts.now_us)
    give_ids(tracks, [], facts)
    return tracks


def announcements(track: Track, facts: Facts) -> list[Announcement]:
    """Return the messages that a daemon would have sent, had it seen each step at once."""
    inside, found = alerts_inside(track, facts.alerts), list[Announcement]()
    so_far = Track([], id=track.id)
    for step in track.steps:
        so_far.steps.append(step)
        if len(so_far.steps) == len(track.steps):
            so_far = track
        alerts = sorted(alert.id for alert in inside if alert.opened_us <= step.time_us)
        told = found[-1].told if found else None
        if said := announce(so_far, told, facts.region, facts.events, alerts):
            found.append(Announcement(replace(so_far, steps=list(so_far.steps)), *said, alerts))
    return found


def as_sequence(track: Track, facts: Facts) -> Sequence:
    """Return a track's sequence as it stands at the end of the replay."""
    told = next((said.told for said in reversed(announcements(track, facts))), None)
    return describe(track, told, sorted(a.id for a in alerts_inside(track, facts.alerts)), facts)
