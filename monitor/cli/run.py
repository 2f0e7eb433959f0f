"""``foreshock run``."""

import os
from typing import Annotated, Literal

import typer

from monitor.cli.options import AsJson
from monitor.cli.output import print_json
from monitor.cli.settings import Settings
from monitor.cli.signals import on_signal
from monitor.errors import OutsideError


def run(
    settings: Settings,
    once: Annotated[
        bool, typer.Option("--once", help="Poll, detect and deliver once, then exit.")
    ] = False,
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], typer.Option(help="The lowest level to log.")
    ] = "info",
    log_format: Annotated[
        Literal["json", "text"] | None, typer.Option(help="Default: text on a terminal, else JSON.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the daemon: poll, store, detect and deliver.

    It migrates the database itself. --json is for the summary that --once prints.
    """
    on_signal(lambda: os._exit(0))  # nothing has been started yet
    from monitor.daemon.service import Daemon
    from monitor.logs import configure_logs
    from monitor.store.alerts import list_alerts

    configure_logs(log_level, None if log_format is None else log_format == "json")
    config = settings.load()
    with settings.blamed():
        daemon = Daemon(config)
    on_signal(daemon.stop)
    if not once:
        daemon.run()
        return
    problems = daemon.run_once()
    with daemon.database as database, database.read() as connection:
        firing = len(list_alerts(connection, status="firing"))
    events = {poller.name: dict(poller.changes) for poller in daemon.pollers}
    delivered = sum(courier.attempts["delivered"] for courier in daemon.couriers)
    if as_json:
        print_json(
            {
                "events": events,
                "alerts_firing": firing,
                "delivered": delivered,
                "problems": problems,
            }
        )
    else:
        for name, counts in events.items():
            print(f"{name}: " + ", ".join(f"{n} {kind}" for kind, n in counts.items()))
        print(f"alerts firing: {firing}; messages delivered: {delivered}")
    if problems:
        raise OutsideError("; ".join(problems))
