"""``foreshock deliveries``."""

from typing import Annotated

import typer

from monitor.cli.options import AsJson
from monitor.cli.output import print_json, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError
from monitor.printing import print_table, when
from monitor.times import DAY_US

FAILED_FIGURES_SHOWN_US = 7 * DAY_US


def deliveries(
    settings: Settings,
    message_id: Annotated[
        str | None, typer.Argument(metavar="MESSAGE", help="Only this message, in any state.")
    ] = None,
    channel: Annotated[str | None, typer.Option(metavar="NAME", help="Only this channel.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="List delivered ones too.")] = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Queue the failed ones, or MESSAGE, again.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List waiting and failed messages, or send them again."""
    from monitor.clock import system_clock
    from monitor.store.outbox import list_deliveries, send_again

    config = settings.load()
    with opened(config) as database, database.write() if retry else database.read() as connection:
        # A channel that has left the configuration may still have messages.
        found = list_deliveries(connection, channel=channel)
        if not found:
            pick("--channel", channel, config.channels)
        found = [d for d in found if message_id in (None, d.message_id)]
        if message_id and not found:
            raise InputError(f"there is no message {message_id!r}")
        if retry:
            again = [d for d in found if message_id or d.status == "failed"]
            no_figure = [d for d in again if d.status == "delivered" and d.error]
            if no_figure:
                remark("note", "a message that lacks only its figure is not sent again")
                again = [d for d in again if d not in no_figure]
            for delivery in again:
                send_again(connection, delivery)
            remark("note", f"queued again: {len(again)}; the daemon or `run --once` sends them")
            found = list_deliveries(connection, "pending", channel)
    since_us = system_clock() - FAILED_FIGURES_SHOWN_US
    shown = [
        d.to_json()
        for d in found
        if everything
        or message_id
        or d.status in ("pending", "held", "failed")
        or (d.status == "delivered" and d.error and (d.last_attempt_us or 0) > since_us)
    ]
    if as_json:
        print_json(shown)
    elif not shown:
        print("Nothing is waiting and nothing has failed.")
    else:
        names = ("type", "channel", "status", "attempts")
        rows = (
            [
                d["message_id"],
                d["alert_id"]
                or d["sequence_id"]
                or ("a source" if d["outage_id"] else "a release"),
                *(str(d[name]) for name in names),
                when(d["last_attempt_at"]),
                d["error"] or "",
            ]
            for d in shown
        )
        print_table(["message", "about", *names, "last attempt", "error"], rows)
