"""``foreshock release``."""

from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import AsJson, By, short_text, signature
from monitor.cli.output import print_json
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError
from monitor.text import MOST_REASON_CHARACTERS, excerpt
from monitor.times import iso, iso_or_none, utc_minute

if TYPE_CHECKING:
    from monitor.messages.hold import Hold
    from monitor.notify.release import Offer


def release(
    settings: Settings,
    subject_id: Annotated[
        str | None,
        typer.Argument(metavar="[SEQUENCE_ID]", help="Or an alert's. Without it, list what waits."),
    ] = None,
    channel: Annotated[str | None, typer.Option(metavar="NAME", help="Only this channel.")] = None,
    stop: Annotated[bool, typer.Option("--stop", help="Do not send it.")] = False,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept.")] = "",
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Let a held message go, or stop it.

    What goes is the truth at this moment. If a larger earthquake has come since you were first
    asked, it shows the new words and sends nothing: run it again.
    """
    from monitor.clock import system_clock
    from monitor.notify.release import OUTCOMES, Decision, decide, offer_of
    from monitor.store.holds import open_holds

    config, now_us = settings.load(), system_clock()
    pick("--channel", channel, config.channels)
    reason = short_text("--reason", reason, MOST_REASON_CHARACTERS)
    if subject_id is None and (stop or reason):
        raise InputError("give the id of the sequence; `foreshock release` lists what waits")
    with opened(config) as database:
        with database.read() as connection:
            holds = [
                h for h in open_holds(connection, channel) if subject_id in (None, h.subject_id)
            ]
            offers = [offer_of(connection, config, hold, now_us) for hold in holds]
        if subject_id and not holds:
            raise InputError(
                f"nothing waits about {excerpt(subject_id)!r}; see `foreshock release`"
            )
        outcomes = ["open"] * len(holds)
        if subject_id:
            asked = Decision("stopped" if stop else "released", signature(by), reason)
            each = ((hold, asked._replace(seen_magnitude=hold.shown_magnitude)) for hold in holds)
            outcomes = [decide(database, config, *one, now_us) for one in each]
    found = list(zip(holds, offers, outcomes, strict=True))
    if as_json:
        print_json([_as_json(*one) for one in found])
    else:
        for hold, offer, outcome in found:
            print(_heading(hold), *(_lines(offer) if outcome != "stopped" else ()), sep="\n    ")
            print(OUTCOMES[outcome], end="\n\n")
        print("Nothing waits.\n" * (not found), end="")
    if "larger" in outcomes:
        raise InputError("a larger earthquake has come; read the words, and run this again")


def _heading(hold: "Hold") -> str:
    until = f", until {utc_minute(hold.until_us)}" if hold.until_us else ""
    return f"{hold.subject_id}, for {hold.channel}, since {utc_minute(hold.since_us)}{until}:"


def _lines(offer: "Offer | None") -> list[str]:
    return [offer.words.title, *offer.words.lines] if offer else []


def _as_json(hold: "Hold", offer: "Offer | None", outcome: str) -> dict[str, object]:
    return {
        "alert_id" if hold.is_alert else "sequence_id": hold.subject_id,
        "channel": hold.channel,
        "since": iso(hold.since_us),
        "until": iso_or_none(hold.until_us),
        "status": outcome,
        "title": offer and offer.words.title,
        "body": offer and "\n".join(offer.words.lines),
    }
