"""Work out the earthquakes of a source's catalogue from the solutions, and store them.

A catalogue takes its source's solutions and those of the source's fallbacks. Each change of a
solution is worked in by the transaction that stores it. What time alone changes, a cycle does.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from sqlalchemy import Connection

from monitor.catalog import Catalog, Event, rules
from monitor.catalog.matching import REACH_US, group_solutions
from monitor.catalog.selection import least_strong
from monitor.catalog.solution import Choice, Link, Ruling, Solution
from monitor.config import Config
from monitor.files.collector import distinct_id
from monitor.forecasting.history import History
from monitor.forecasting.results import MEMORY_US
from monitor.logs import log
from monitor.store import Database
from monitor.store import solutions as stored
from monitor.store.event_writer import EventRow, EventWriter, rows_by_id, rows_by_key
from monitor.store.sources import Seen, lock_source, seen_when_tried, source_state, update_source
from monitor.times import DAY_US, EARLIEST_US, HOUR_US, LATEST_US

_MOST_SPANS = 50  # in one query for the solutions around those that have changed


def lock_catalogues(connection: Connection, config: Config, source: str) -> None:
    """Lock every catalogue that takes a source's solutions. Do this before reading any of them."""
    for name in sorted({source, *config.backed_by(source)}):  # one order, so no deadlock
        lock_source(connection, name)


def update_earthquakes(
    connection: Connection, config: Config, source: str, changed: Sequence[Solution], now_us: int
) -> Counter[str]:
    """Work a source's ``changed`` solutions in. Count the changes to its own catalogue."""
    if not changed:
        return Counter()
    for name in config.backed_by(source):
        _log_stand_ins(name, _Catalogue(connection, config, name, now_us).update(changed))
    return _Catalogue(connection, config, source, now_us).update(changed)


def update_with_time(database: Database, config: Config, source: str, now_us: int) -> None:
    """Make the changes that need no new solution, as when the source has gone down."""
    with database.read() as connection:
        catalogue = _Catalogue(connection, config, source, now_us)
        if not (catalogue.plan(catalogue.waiting()) or catalogue.covered_until_us()):
            return
    with database.write() as connection:
        lock_source(connection, source)
        catalogue = _Catalogue(connection, config, source, now_us)
        counts = catalogue.update(catalogue.waiting())
        # With the earthquakes, so that nothing ends on time whose stand-ins are still to come.
        if covered_us := catalogue.covered_until_us():
            update_source(connection, source, covered_through_us=covered_us)
    _log_stand_ins(source, counts)


def correct_earthquake(
    connection: Connection,
    config: Config,
    source: str,
    key: int,
    ruling: Ruling | None,
    now_us: int,
) -> None:
    """Give an earthquake the operator's values, or with None take them away."""
    EventWriter(connection, source, now_us).set_correction(key, ruling)
    solutions = stored.solutions_by_key(connection, stored.links_of(connection, key))
    _Catalogue(connection, config, source, now_us).update(list(solutions))


def _log_stand_ins(source: str, counts: Counter[str]) -> None:
    if counts.total():
        log.info("stood_in", source=source, **counts)


@dataclass
class _Plan:
    """What must be written."""

    new: list[tuple[Choice, list[Solution]]] = field(default_factory=list)
    duplicates: list[EventRow] = field(default_factory=list)
    revised: list[tuple[EventRow, EventRow]] = field(default_factory=list)
    links: dict[int, Link] = field(default_factory=dict)
    """By the key of the solution. Those of the new earthquakes are not among them."""
    old_links: list[int] = field(default_factory=list)

    def __bool__(self) -> bool:
        return any(vars(self).values())


class _Catalogue:
    """One source's earthquakes, within one transaction."""

    def __init__(self, connection: Connection, config: Config, source: str, now_us: int) -> None:
        self._connection, self._config, self._source = connection, config, source
        self._regions = config.regions_of(source).values()
        is_watched = bool(self._regions) and source in config.sources
        self._fallbacks = config.sources[source].fallback if is_watched else []
        self._now_us = now_us

    @cached_property
    def _seen(self) -> list[Seen]:
        """The state of the source, and then of each fallback."""
        names = [self._source, *self._fallbacks]
        return [seen_when_tried(self._connection, self._config, n, self._now_us) for n in names]

    @cached_property
    def _now(self) -> rules.Circumstances:
        tried_us = source_state(self._connection, self._source).tried_us or EARLIEST_US
        return rules.Circumstances(
            sources=[self._source, *self._fallbacks],
            strong_magnitude=least_strong(self._config.regions_served_by(self._source).values()),
            unseen_from_us=self._unseen_from_us(1) if self._fallbacks else LATEST_US,
            overdue_us=tried_us - rules.SECOND_OPINION_US,
            now_us=self._now_us,
        )

    def _unseen_from_us(self, rank: int) -> int:
        """Return the time from which all sources before a ``rank`` may lack any earthquake."""
        better = self._seen[:rank]
        if not all(seen.trouble for seen in better):
            return LATEST_US
        last_read_us = max(min(seen.missing_since_us, seen.own_through_us) for seen in better)
        return last_read_us - rules.SECOND_OPINION_US

    def covered_until_us(self) -> int | None:
        """Return how far the fallbacks cover an outage, if that is further than is stored."""
        if not (self._fallbacks and self._seen[0].trouble):
            return None
        covered_us = max(seen.own_through_us for seen in self._seen[1:])
        return covered_us if covered_us > self._seen[0].through_us else None

    def waiting(self) -> list[Solution]:
        """Return the solutions whose part depends on the clock, or on the state of a source."""
        connection, strong = self._connection, self._now.strong_magnitude
        found = []
        for name in self._now.sources:
            found += stored.strong_and_absent(connection, name, self._now_us - DAY_US, strong)
        for rank, fallback in enumerate(self._fallbacks, 1):
            opinions = stored.second_opinions(
                connection,
                self._source,
                fallback,
                start_us=self._now_us - MEMORY_US,
                unseen_from_us=self._unseen_from_us(rank),
                changed_since_us=min(self._now_us - HOUR_US, self._now.unseen_from_us),
                strong_magnitude=strong,
            )
            found += self._due(opinions)
        if self._fallbacks:
            found += stored.preferred_as_newer(connection, self._source)
        return found

    def _due(self, solutions: Sequence[Solution]) -> list[Solution]:
        """Return the fallbacks' solutions that make an earthquake if the source has none."""
        due: list[Solution] = []
        for rank, fallback in enumerate(self._fallbacks, 1):
            unseen_us = self._unseen_from_us(rank)
            offered = {
                str(one.key): one
                for one in solutions
                if one.source == fallback and one.stands
                if one.event.time_us > unseen_us
                or rules.size_of(one.event) >= self._now.strong_magnitude
            }
            events = Catalog.from_events((key, *one.event[1:]) for key, one in offered.items())
            keys: set[str] = set()
            for region in self._regions if offered else ():
                history = History.of(events, region)
                for found in history.events, history.neighbours:
                    is_strong = found.magnitude >= region.strong_magnitude
                    is_overdue = is_strong & (found.time_us <= self._now.overdue_us)
                    keys.update(found.id[is_overdue | (found.time_us > unseen_us)])
            due += (one for key, one in offered.items() if key in keys)
        return due

    def update(self, changed: Sequence[Solution]) -> Counter[str]:
        """Bring up to date the earthquakes that some solutions can affect, and count them."""
        plan = self.plan(changed)
        if not plan:
            return Counter()
        writer = EventWriter(self._connection, self._source, self._now_us)
        writer.change(plan.duplicates)  # first, since that frees their ids
        named = self._named([(before, after.event) for before, after in plan.revised])
        revised = [
            after._replace(event=event)
            for (_, after), event in zip(plan.revised, named, strict=True)
        ]
        writer.change(revised)
        keys = writer.add(self._named([(None, choice.event) for choice, _ in plan.new]))
        for key, (choice, members) in zip(keys, plan.new, strict=True):
            plan.links |= _links_to(key, members, choice)
        stored.replace_links(self._connection, self._source, plan.old_links, plan.links)
        withdrawn = sum(row.withdrawal is not None for row in revised)
        return Counter(
            new=len(keys),
            revised=len(revised) - withdrawn,
            withdrawn=withdrawn + len(plan.duplicates),
        )

    def plan(self, changed: Sequence[Solution]) -> _Plan:
        """Work out what :meth:`update` must write."""
        if not changed:
            return _Plan()
        solutions, links = self._surroundings(changed)
        groups = _affected(group_solutions(solutions, links, self._source), links, changed)
        held = (links.get(one.key) for members in groups for one in members)
        rows = rows_by_key(self._connection, {link.event_key for link in held if link})
        only_elsewhere = (
            members for members in groups if all(one.source != self._source for one in members)
        )
        due = {one.key for one in self._due([one for members in only_elsewhere for one in members])}
        plan = _Plan()
        for members in groups:
            # An earthquake stays with its preferred solution, since people know it by that.
            claims = [
                (rows[link.event_key], Choice(one, link.why))
                for one in members
                if (link := links.get(one.key)) and link.why
            ]
            wanted: dict[int, Link] = {}
            if claims:
                wanted = self._revise(members, claims, plan)
            elif any(one.source == self._source or one.key in due for one in members):
                choice = rules.choose(members, self._now, None)
                plan.new += [] if choice.withdrawn else [(choice, members)]
            for one in members:
                if links.get(one.key) != wanted.get(one.key):
                    plan.old_links += [one.key] if one.key in links else []
                    plan.links |= {one.key: wanted[one.key]} if wanted else {}
        return plan

    def _surroundings(self, changed: Sequence[Solution]) -> tuple[list[Solution], dict[int, Link]]:
        """Load the solutions that could join the ``changed`` ones, with all that are linked."""
        # A listed solution cannot join another that its publisher lists, so those are not loaded.
        times_by_lister = defaultdict(list)
        for one in changed:
            lister = one.publisher if one.listing == "listed" else None
            times_by_lister[lister].append(one.event.time_us)
        found: dict[int, Solution] = {}
        for lister, times_us in times_by_lister.items():
            spans_us = _spans_around(times_us)
            near = stored.solutions_near(self._connection, self._now.sources, spans_us, lister)
            found |= {one.key: one for one in near}
        found |= {one.key: one for one in changed}
        links = stored.links_around(self._connection, self._source, found)
        linked = stored.solutions_by_key(self._connection, links.keys() - found.keys())
        return [*found.values(), *linked], links

    def _revise(
        self, members: list[Solution], claims: list[tuple[EventRow, Choice]], plan: _Plan
    ) -> dict[int, Link]:
        """Plan the changes to the stored earthquakes that a group has. Return its links."""

        def rank(claim: tuple[EventRow, Choice]) -> tuple[int, ...]:
            row = claim[0]
            is_weak = row.correction is None, row.withdrawal is not None, row.event.stands_in
            return row.is_excluded, *is_weak, row.key

        (row, before), *duplicates = sorted(claims, key=rank)
        for other, _ in duplicates:
            event = other.event._replace(id=distinct_id(other.event.id, self._now_us))
            plan.duplicates.append(
                other._replace(event=event, withdrawal="duplicate", merged_into=row.key)
            )
        choice = rules.choose(members, self._now, before)
        event, withdrawn = choice.event, choice.withdrawn
        if row.correction:
            event, withdrawn = row.correction.applied_to(event), None
        if row.event.id.startswith(f"{event.id}@"):  # its id was taken when it was named
            event = event._replace(id=row.event.id)
        if (event.record, withdrawn) != (row.event.record, row.withdrawal):
            plan.revised.append((row, row._replace(event=event, withdrawal=withdrawn)))
        return _links_to(row.key, members, choice)

    def _named(self, versions: Sequence[tuple[EventRow | None, Event]]) -> list[Event]:
        """Add its time to an earthquake's new id, if another earthquake has that id."""
        asked = [event.id for row, event in versions if row is None or row.event.id != event.id]
        taken = set(rows_by_id(self._connection, self._source, asked))
        named = []
        for row, event in versions:
            name = event.id
            while name in taken and (row is None or row.event.id != name):
                name = distinct_id(name, event.time_us)
                taken.update(rows_by_id(self._connection, self._source, [name]))
            taken.add(name)
            named.append(event if name == event.id else event._replace(id=name))
        return named


def _links_to(event_key: int, members: Iterable[Solution], choice: Choice) -> dict[int, Link]:
    return {
        one.key: Link(event_key, choice.why if one is choice.solution else None) for one in members
    }


def _affected(
    groups: list[list[Solution]], links: dict[int, Link], changed: Iterable[Solution]
) -> list[list[Solution]]:
    """Leave out the groups that are as they were: the same solutions, and none has changed."""
    keys = {one.key for one in changed}
    sizes = Counter(link.event_key for link in links.values())

    def is_as_before(members: list[Solution]) -> bool:
        if any(one.key in keys for one in members):
            return False
        first, *others = {links[one.key].event_key if one.key in links else None for one in members}
        return not others and (first is None or sizes[first] == len(members))

    return [members for members in groups if not is_as_before(members)]


def _spans_around(times_us: Iterable[int]) -> list[tuple[int, int]]:
    """Cover what is within reach of some times with a few spans. The longest gaps are left out."""
    ordered = sorted(times_us)
    gaps = [(start, end) for start, end in pairwise(ordered) if end - start > 2 * REACH_US]
    longest = sorted(gaps, key=lambda gap: gap[0] - gap[1])[: _MOST_SPANS - 1]
    edges = sorted([ordered[0], *(edge for gap in longest for edge in gap), ordered[-1]])
    spans = zip(edges[::2], edges[1::2], strict=True)
    return [(start - REACH_US, end + REACH_US) for start, end in spans]
