"""``foreshock alerts``."""

from collections import Counter
from typing import Annotated, Any, Literal

import typer

from monitor.cli.fit import fit_fields
from monitor.cli.options import AsJson, RegionName
from monitor.cli.output import cell, print_fields, print_json, print_table, when
from monitor.cli.settings import Settings, opened, pick
from monitor.errors import InputError

_HEADER = "id region detector opened events error chance outlook status ended"


def alerts(
    settings: Settings,
    alert_id: Annotated[
        str | None, typer.Argument(metavar="ID", help="Show one alert, with all that was sent.")
    ] = None,
    status: Annotated[
        Literal["firing", "followed", "expired", "retracted"] | None,
        typer.Option(help="Only alerts in this state."),
    ] = None,
    region: RegionName = None,
    as_json: AsJson = False,
) -> None:
    """List the stored alerts, oldest first."""
    from monitor.store.alerts import alert_bodies, alert_body
    from monitor.store.outbox import history

    config = settings.load()
    pick("--region", region, config.regions)
    with opened(config) as database, database.read() as connection:
        if alert_id is None:
            print_alerts(
                list(map(config.linked, alert_bodies(connection, region, status))), as_json
            )
        elif alert := alert_body(connection, alert_id):
            _print_one(config.linked(alert) | {"history": history(connection, alert_id)}, as_json)
        else:
            raise InputError(f"there is no alert {alert_id!r}")


def print_alerts(found: list[dict[str, Any]], as_json: bool) -> None:
    """Print a list of alerts, with how they ended and what they are worth."""
    from monitor.detection.worth import WORTH

    if as_json:
        print_json(found)
    elif not found:
        print("No alerts.")
    else:
        print_table(_HEADER.split(), map(_row, found))
        ends = Counter(alert["status"] for alert in found)
        tally = ", ".join(f"{count} {status}" for status, count in ends.most_common())
        print(f"\n{len(found)} in all: {tally}.\n{WORTH}")


def _row(alert: dict[str, Any]) -> list[str]:
    from monitor.detection.worth import percent

    fit, outlook = alert["fit"], alert["outlook"]
    return [
        *(alert["id"], alert["region"], alert["detector"], when(alert["opened_at"])),
        *(str(fit["events"]), f"{fit['error']:.3f}", cell(alert["chance"], ".3f")),
        percent(outlook["probability"]) if outlook else "-",
        _status(alert) + ("" if alert["gates_passed_at"] else ", held"),
        when(alert["ended_at"]),
    ]


def _status(alert: dict[str, Any]) -> str:
    follower = alert["followed_by"]
    return f"followed by M {follower['magnitude']:.1f}" if follower else str(alert["status"])


def _print_one(alert: dict[str, Any], as_json: bool) -> None:
    from monitor.science.fit import Fit

    if as_json:
        print_json(alert)
        return
    print(alert["summary"], *alert["fit"]["warnings"], "", sep="\n")
    times = {
        key.removesuffix("_at"): when(alert[key]) for key in ("opened_at", "expires_at", "ended_at")
    }
    print_fields(
        {
            "status": _status(alert),
            **times,
            **fit_fields(Fit.from_json(alert["fit"])),
            "chance": cell(alert["chance"], ".3f"),
        }
    )
    print()
    rows = (
        (when(e["time"]), f"{e['magnitude']:.2f}", e["id"], e["place"] or "")
        for e in alert["sequence"]
    )
    print_table(("time", "magnitude", "event", "place"), rows)
    if alert["history"]:
        print()
        sent = (
            (when(m["timestamp"]), m["type"], _status(m["data"]), m["id"]) for m in alert["history"]
        )
        print_table(("sent", "type", "status", "message"), sent)
