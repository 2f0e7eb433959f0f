"""The schema. A change here needs a migration, and a test holds the two together."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
    text,
)

metadata = MetaData()

_STANDS_IN = text("fallback IS NOT NULL")
_IS_ABSENT = text("absent_us IS NOT NULL")
_SERIAL = BigInteger().with_variant(Integer, "sqlite")  # only INTEGER counts up by itself there


def _event_columns() -> list[Column[Any]]:
    return [
        Column("id", Text, nullable=False),
        Column("time_us", BigInteger, nullable=False),
        *(Column(name, Double) for name in ("latitude", "longitude", "depth_km", "magnitude")),
        *(Column(name, Text) for name in ("magnitude_type", "event_type", "place", "review")),
    ]


def _solution_columns() -> list[Column[Any]]:
    """List the columns of one version of a solution. ``catalog.solution`` explains them."""
    return [
        *_event_columns(),
        Column("came_by", Text, nullable=False),
        Column("changed_us", BigInteger, nullable=False),
        Column("listing", Text, nullable=False),
        Column("absent_us", BigInteger),
    ]


def _earthquake_columns() -> list[Column[Any]]:
    return [
        *_event_columns(),
        Column("fallback", Text),  # the source that gave it, if it stands in
        Column("unlisted", Boolean, nullable=False, server_default=false()),
        Column("other_source", Text),
        Column("other_magnitude", Double),
        Column("withdrawn", Boolean, nullable=False),
        Column("withdrawal", Text),  # why
    ]


# Whoever writes a source's events first locks its row, so its revisions commit in order.
sources = Table(
    "sources",
    metadata,
    Column("name", Text, primary_key=True),
    Column("polled_from_us", BigInteger),
    Column("polled_through_us", BigInteger),
    Column("last_success_us", BigInteger),
    Column("backfill_from_us", BigInteger),  # these three are set while one is unfinished
    Column("backfill_through_us", BigInteger),
    Column("backfill_scope", Text),
    Column("read_through_us", BigInteger),  # no alert may expire later than this
    Column("tried_us", BigInteger),  # when a daemon last looked for an answer
    Column("silent_since_us", BigInteger),  # set while it seems frozen, or has never answered
    Column("covered_through_us", BigInteger),  # how far the stand-ins have reached
    Column("notices", Text),  # JSON: what people were told of its outages
    Column("outage_id", Text),  # set while they think that one goes on
    Column("reread_began_us", BigInteger),  # when the last daily reading began
    Column("reread_from_us", BigInteger),  # how far back it has got, while it is unfinished
)

# The times that backfills and imports have covered, and those in which no daemon ran.
# The polls' time is in ``sources``.
periods = Table(
    "periods",
    metadata,
    Column("key", _SERIAL, primary_key=True),
    Column("source", Text, ForeignKey("sources.name"), nullable=False),
    Column("origin", Text, nullable=False),
    Column("start_us", BigInteger, nullable=False),
    Column("end_us", BigInteger, nullable=False),
    Column("scope", Text),  # JSON: the area that was covered, where it is known
)

# What each source says: its latest version of each id.
solutions = Table(
    "solutions",
    metadata,
    Column("key", _SERIAL, primary_key=True),
    Column("source", Text, nullable=False),
    *_solution_columns(),
    Column("absent_after_key", BigInteger),
    Column("came_back", Boolean, nullable=False),
    Column("pushed_us", BigInteger),
    Index("solutions_by_id", "id"),
    Index("solutions_by_time", "source", "time_us"),
    Index("solutions_absent", "absent_us", sqlite_where=_IS_ABSENT, postgresql_where=_IS_ABSENT),
)

# What each source said before. Rows are only added.
former_solutions = Table(
    "former_solutions",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("solution_key", BigInteger, nullable=False),
    *_solution_columns(),
    Index("former_solutions_by_solution", "solution_key"),
)

# Which earthquake a solution belongs to, in each catalogue that takes it.
links = Table(
    "links",
    metadata,
    Column("solution_key", BigInteger, primary_key=True),
    Column("source", Text, primary_key=True),
    Column("event_key", BigInteger, nullable=False),
    Column("why", Text),  # set for the preferred solution
    Index("links_by_event", "event_key"),
)

# Each earthquake of each source's catalogue, as it now stands. Its key never changes.
events = Table(
    "events",
    metadata,
    Column("key", _SERIAL, primary_key=True),
    Column("source", Text, ForeignKey("sources.name"), nullable=False),
    *_earthquake_columns(),
    Column("merged_into", BigInteger),  # set for a duplicate
    # These three are set while an operator excludes it. ``withdrawn`` is then true.
    Column("excluded_us", BigInteger),
    Column("excluded_reason", Text),
    Column("excluded_by", Text),
    Column("correction", Text),  # JSON: the operator's own values, while they hold
    UniqueConstraint("id", "source", name="events_by_id"),
    Index("events_by_time", "source", "time_us"),
    Index("events_standing_in", "fallback", sqlite_where=_STANDS_IN, postgresql_where=_STANDS_IN),
)

# Every version of every earthquake, the first included, in the order of arrival.
revisions = Table(
    "revisions",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("event_key", BigInteger, ForeignKey("events.key"), nullable=False),
    Column("source", Text, nullable=False),
    Column("received_us", BigInteger, nullable=False),
    *_earthquake_columns(),
    Index("revisions_by_source", "source", "number"),
    Index("revisions_by_event", "event_key"),
)

# How far each detector has got. Revisions past ``seen_revision`` are its work to do.
detectors = Table(
    "detectors",
    metadata,
    Column("region", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("rule", Text, nullable=False),  # these two show what has changed since the last run
    Column("settings", Text),
    Column("seen_revision", BigInteger, nullable=False),
    Column("runs", BigInteger, nullable=False),  # shows a writer that another came between
    Column("run_us", BigInteger, nullable=False),  # the clock at the last run
    Column("fit_time_us", BigInteger),
    Column("fit_error", Double),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Text, primary_key=True),
    Column("region", Text, nullable=False),
    Column("detector", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("opened_us", BigInteger, nullable=False),
    Column("expires_us", BigInteger, nullable=False),
    Column("ended_us", BigInteger),
    Column("follower_magnitude", Double),
    Column("announced", Boolean, nullable=False),
    Column("appraised", Boolean, nullable=False),  # False while it waits for its measures
    Column("first_gate_pass_us", BigInteger),
    Column("in_track_record", Boolean),
    Column("body", Text, nullable=False),  # the alert's JSON
    Column("supports", Text, nullable=False),  # JSON: its passes
    Index("alerts_by_detector", "region", "detector", "expires_us"),
    Index(
        "alerts_by_outcome",
        *("region", "detector", "in_track_record", "ended_us", "follower_magnitude", "id"),
    ),
    Index("alerts_by_status", "status", "ended_us"),
    Index("alerts_by_time", "opened_us"),
    Index("alerts_to_appraise", "appraised", "status", "region", "detector"),
)

sequences = Table(
    "sequences",
    metadata,
    Column("id", Text, primary_key=True),
    Column("region", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("opened_us", BigInteger, nullable=False),
    Column("ended_us", BigInteger),
    Column("set_aside", Boolean, nullable=False),
    Column("body", Text, nullable=False),  # the sequence's JSON
    Column("steps", Text, nullable=False),  # JSON: its course, by the events as they are now
    Column("told", Text),  # JSON: what its messages have said
    Column("news_due_us", BigInteger),  # set while news of it waits
    Index("sequences_by_region", "region", "ended_us"),
    Index("sequences_by_status", "status"),
    Index("sequences_by_news", "news_due_us"),
)

# Every forecast that was issued. Never changed or deleted.
forecasts = Table(
    "forecasts",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("sequence_id", Text, nullable=False),
    Column("region", Text, nullable=False),
    Column("issued_us", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Index("forecasts_by_sequence", "sequence_id", "number"),
    Index("forecasts_by_time", "region", "issued_us"),
)

# The fits that those forecasts used. ``models`` has only the latest.
issued_models = Table(
    "issued_models",
    metadata,
    Column("id", Text, primary_key=True),
    Column("body", Text, nullable=False),
)

# How far the following of each region's sequences has got.
watches = Table(
    "watches",
    metadata,
    Column("region", Text, primary_key=True),
    Column("settings", Text, nullable=False),
    Column("seen_revision", BigInteger, nullable=False),
    Column("runs", BigInteger, nullable=False),
    Column("unsettled_us", BigInteger),  # from here on, events came before the source was read
    Column("backlog_us", BigInteger),  # from here on, old history waits for the upkeep
    Column("missing_since_us", BigInteger),  # from here on, steps were made in an outage
)

# Every message, to the byte. Never changed, but `keep_messages` deletes old ones.
messages = Table(
    "messages",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("id", Text, nullable=False),
    Column("subject_id", Text, nullable=False),  # the id of an alert, a sequence or an outage
    Column("type", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("urgent", Boolean),
    UniqueConstraint("id", name="messages_by_id"),
    Index("messages_by_subject", "subject_id", "number"),
)

# The outbox: one row for each message and channel.
deliveries = Table(
    "deliveries",
    metadata,
    Column("message", BigInteger, ForeignKey("messages.number"), primary_key=True),
    Column("channel", Text, primary_key=True),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("first_attempt_us", BigInteger),
    Column("last_attempt_us", BigInteger),
    Column("error", Text),
    Column("parts", Text),  # JSON: each recipient's state, and the words that were sent
    Column("subject_id", Text),  # as in its message, for the index
    Index("deliveries_by_status", "status", "channel"),
    Index("deliveries_by_subject", "subject_id", "channel", "message"),
)

# What each recipient has been told of each earthquake.
ledgers = Table(
    "ledgers",
    metadata,
    Column("channel", Text, primary_key=True),
    Column("reader", Text, primary_key=True),  # a person's key, or for a program a region's name
    Column("body", Text, nullable=False),
)

# What people have corrected, excluded, noted, released and stopped. Rows are only added.
acts = Table(
    "acts",
    metadata,
    Column("number", _SERIAL, primary_key=True),
    Column("at_us", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("subject_id", Text, nullable=False),
    Column("name", Text),
    Column("what", Text, nullable=False),
    Column("text", Text, nullable=False),
    Index("acts_by_subject", "subject_id", "number"),
)

# Each time that a channel's news has waited for a release.
holds = Table(
    "holds",
    metadata,
    Column("id", Text, primary_key=True),
    Column("channel", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("since_us", BigInteger, nullable=False),
    Column("secret", Text),  # of its link, until someone decides
    Column("body", Text, nullable=False),
    Index("holds_by_status", "status", "channel", "since_us"),
)

models = Table(
    "models",
    metadata,
    Column("region", Text, primary_key=True),
    Column("selection", Text, nullable=False),
    Column("fitted_us", BigInteger, nullable=False),
    Column("seen_revision", BigInteger, nullable=False),
    Column("generic", Boolean, nullable=False),
    Column("body", Text, nullable=False),
)

backtests = Table(
    "backtests",
    metadata,
    Column("region", Text, primary_key=True),
    Column("detector", Text, primary_key=True),
    Column("rule", Text, nullable=False),
    Column("body", Text, nullable=False),
)
