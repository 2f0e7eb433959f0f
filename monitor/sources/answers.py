"""Set what a source has served or pushed against its stored solutions."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.catalog import Event, rules
from monitor.catalog.event_types import REJECTED
from monitor.catalog.selection import least_strong
from monitor.catalog.solution import CameBy, Listing, Solution
from monitor.config import Config
from monitor.sources.earthquakes import lock_catalogues, update_earthquakes
from monitor.sources.fdsn.feed import Answer
from monitor.store import solutions as stored


class Absent(NamedTuple):
    """A solution that an answer should have had, and that has not been judged yet."""

    solution: Solution
    is_repeated: bool
    absent_nearby: int


class AnswerEffect(NamedTuple):
    """What an answer changed, and what it left open."""

    counts: Counter[str]
    """How many earthquakes are new, revised, withdrawn and unchanged."""
    absent: Sequence[Absent] = ()
    has_kept_others: bool = False
    """Whether it has any event that was known before."""
    lags: bool = False
    """Whether it is behind a push, so that the same answer may mean more later."""

    @property
    def is_settled(self) -> bool:
        """Whether the same answer again would change nothing."""
        return not (self.absent or self.lags)


class SolutionChanges:
    """Collects the changes to one source's solutions, in one transaction."""

    def __init__(self, connection: Connection, config: Config, source: str, now_us: int) -> None:
        lock_catalogues(connection, config, source)
        self._connection, self._config = connection, config
        self._source, self._now_us = source, now_us
        self._last_key = stored.last_solution_key(connection)
        self._new: list[Solution] = []
        self._changes: dict[int, tuple[Solution, Solution]] = {}

    def add(self, event: Event, came_by: CameBy) -> None:
        """Take a solution that is new."""
        solution = Solution(0, self._source, event, came_by, self._now_us)
        if came_by == "push":
            solution = solution._replace(pushed_us=self._now_us)
        is_rejected = event.event_type == REJECTED
        self._new.append(self._absent(solution, "rejected") if is_rejected else solution)

    def revise(self, known: Solution, event: Event, came_by: CameBy) -> None:
        """Take the version that a source now lists."""
        after = known
        if event != known.event and came_by != "file":  # an import may mean to clear a value
            event = rules.with_known_values(event, known.event)
        if (event, event.review) != (known.event, known.event.review):
            after = after._replace(event=event, changed_us=self._now_us)
        if event.event_type == REJECTED:
            after = self._absent(after, "rejected")
        elif known.listing != "listed":
            after = after._replace(
                listing="listed",
                absent_us=None,
                absent_after_key=None,
                changed_us=after.changed_us if known.listing == "missed" else self._now_us,
                came_back=known.came_back or known.listing == "missing",
            )
        self._put(known, after, came_by)

    def unlist(self, known: Solution, listing: Listing, came_by: CameBy | None = None) -> None:
        """Note that a source no longer lists a solution. ``came_by`` is set if it has said so."""
        self._put(known, self._absent(known, listing), came_by)

    def merge(self, known: Solution, new_id: str) -> None:
        """Note that a source now gives a solution's id as another name of a ``new_id``."""
        after = self._absent(known, "deleted")
        self._put(known, after._replace(event=known.event._replace(id=new_id)), None)

    def store(self, also: Iterable[Solution] = ()) -> Counter[str]:
        """Write the changes, and work out the earthquakes. ``also`` share an id with a change."""
        changes = list(self._changes.values())
        stored.change_solutions(self._connection, changes)
        changed = [after for _, after in changes]
        changed += stored.add_solutions(self._connection, self._new)
        changed += also if changed else ()
        self._new, self._changes = [], {}
        return update_earthquakes(
            self._connection, self._config, self._source, changed, self._now_us
        )

    def _absent(self, solution: Solution, listing: Listing) -> Solution:
        if solution.absent_us is None:
            solution = solution._replace(absent_us=self._now_us, absent_after_key=self._last_key)
        return solution._replace(listing=listing)

    def _put(self, before: Solution, after: Solution, came_by: CameBy | None) -> None:
        is_changed = after != before or after.event.review != before.event.review
        if came_by == "push" and is_changed:
            after = after._replace(pushed_us=self._now_us)
        elif came_by == "poll" and before.pushed_us is not None:
            after, is_changed = after._replace(came_by="poll", pushed_us=None), True
        if is_changed:
            self._changes[before.key] = before, after


def store_answer(
    connection: Connection,
    config: Config,
    source: str,
    answer: Answer,
    now_us: int,
    came_by: CameBy = "poll",
) -> AnswerEffect:
    """Store what a ``source``'s ``answer`` says. What it merely lacks is only noted as missed."""
    changes = SolutionChanges(connection, config, source, now_us)
    by_id, from_files = _known(connection, source, answer)
    mentioned: set[int] = set()
    lags, strong = False, least_strong(config.regions_served_by(source).values())
    for event in answer.events.values():
        holders = by_id.get(event.id, ())
        aliased = _aliased(event, answer, by_id, mentioned) if answer.aliases else []
        known = _version_of(event, holders) or next(iter(aliased), None)
        for other in (*holders, *aliased):
            mentioned.add(other.key)
            if other is known:
                continue
            if other in aliased:
                changes.merge(other, event.id)
            elif other.listing in ("listed", "missed"):
                changes.unlist(other, rules.listing_when_id_is_taken(other, strong, now_us))
        if known is None:
            changes.add(event, came_by)
        elif came_by == "poll" and _is_behind_a_push(connection, event, known, now_us):
            lags = True
        else:
            version = _with_known_review(event, known.event) if answer.is_brief else event
            changes.revise(known, version, came_by)
    has_kept_others = bool(mentioned)
    for name in (answer.withdrawn - answer.events.keys()) & by_id.keys():
        latest = max(by_id[name], key=lambda one: (one.changed_us, one.key))
        changes.unlist(latest, "deleted", came_by)
        mentioned.add(latest.key)

    # An event that could not be read has not been deleted.
    unreadable = {reject.id for reject in answer.rejects}
    listed = [one for some in by_id.values() for one in some if one.listing in ("listed", "missed")]
    lacking = [
        one
        for one in listed
        if one.key not in mentioned and answer.covers(one.event)
        if not unreadable & {None, one.event.id}
    ]
    overdue = [one for one in lacking if one.came_by == "poll" or not _is_lagging(one, now_us)]
    for one in overdue:
        changes.unlist(one, "missed")
    counts = changes.store(from_files)
    counts["unchanged"] = max(len(answer.events) - counts["new"] - counts["revised"], 0)
    absent = _with_company(overdue, [one for one in listed if one.key in mentioned])
    return AnswerEffect(counts, absent, has_kept_others, lags or len(overdue) < len(lacking))


def _known(
    connection: Connection, source: str, answer: Answer
) -> tuple[dict[str, list[Solution]], list[Solution]]:
    """Return the solutions that an answer may concern, by id. Those from files come apart."""
    span_us = answer.start_us, answer.end_us
    found = stored.solutions_between(
        connection, source, span_us, from_files=False, min_magnitude=answer.min_magnitude
    )
    other_ids = (name for names in answer.aliases.values() for name in names)
    ids = {*answer.events, *answer.withdrawn, *other_ids}
    # An id in the span may have another holder outside it, but then it is not the listed one.
    ids -= {one.event.id for one in found if one.listing == "listed"} - answer.withdrawn
    found += stored.solutions_by_id(connection, source, ids)
    from_files = [one for one in found if one.came_by == "file"]
    by_id: dict[str, list[Solution]] = defaultdict(list)
    for one in {one.key: one for one in found if one.came_by != "file"}.values():
        by_id[one.event.id].append(one)
    for name, holders in list(by_id.items()):
        event = answer.events.get(name)
        if event and _version_of(event, holders) is None:  # it may have gone back to its first use
            holders = stored.solutions_by_id(connection, source, [name])
            by_id[name] = [one for one in holders if one.came_by != "file"]
    return dict(by_id), from_files


def _version_of(event: Event, holders: Sequence[Solution]) -> Solution | None:
    """Return the solution of which an event is a version, among those that have had its id."""
    same = [one for one in holders if not rules.is_id_used_again(one.event, event)]
    if same[1:]:
        same.sort(key=lambda one: (one.listing != "listed", rules.unlikeness(one.event, event)))
    return same[0] if same else None


def _aliased(
    event: Event, answer: Answer, by_id: Mapping[str, list[Solution]], taken: set[int]
) -> list[Solution]:
    """Return the solutions that the source gave under an event's other ids."""
    names = (name for name in answer.aliases.get(event.id, ()) if name not in answer.events)
    found = (_version_of(event, by_id.get(name, ())) for name in dict.fromkeys(names))
    return [one for one in found if one and one.key not in taken]


def _is_lagging(solution: Solution, now_us: int) -> bool:
    return solution.pushed_us is not None and now_us - solution.pushed_us < rules.PUSH_LAG_US


def _is_behind_a_push(connection: Connection, event: Event, known: Solution, now_us: int) -> bool:
    """Tell whether a poll gives a version that a recent push has replaced."""
    if not _is_lagging(known, now_us):
        return False
    if known.listing != "deleted" and numbers_of(event) == numbers_of(known.event):
        return False
    return numbers_of(event) in map(numbers_of, stored.former_versions(connection, known.key))


def _with_company(absent: Sequence[Solution], present: Sequence[Solution]) -> list[Absent]:
    """Count for each absent solution how many of the nearest in time are absent too."""
    if not absent:
        return []
    keys, reach = {one.key for one in absent}, rules.NEAREST_EVENTS
    ordered = sorted((*absent, *present), key=lambda one: one.event.time_us)
    is_absent = [one.key in keys for one in ordered]
    return [
        Absent(one, one.listing == "missed", sum(is_absent[max(row - reach, 0) : row + reach + 1]))
        for row, one in enumerate(ordered)
        if is_absent[row]
    ]


def numbers_of(event: Event) -> tuple[object, ...]:
    """Return what all formats give alike."""
    return event.time_us, event.latitude, event.longitude, event.depth_km, event.magnitude


def _with_known_review(brief: Event, known: Event) -> Event:
    """Keep what a full record has said of a solution, for as long as that stays the same."""
    if brief.review or not (known.review or known.event_type == REJECTED):
        return brief
    is_same = numbers_of(rules.with_known_values(brief, known)) == numbers_of(known)
    return reviewed_as(known, brief) if is_same else brief


def reviewed_as(full: Event, brief: Event) -> Event:
    """Give an event the review state of its ``full`` record, and its rejection."""
    kind = REJECTED if full.event_type == REJECTED else brief.event_type
    same = (full.review, kind) == (brief.review, brief.event_type)
    return brief if same else brief._replace(event_type=kind).with_provenance(review=full.review)
