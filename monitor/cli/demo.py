"""``foreshock demo``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import AsJson, UnusedConfig
from monitor.cli.output import print_json, remark
from monitor.cli.signals import wait_for_signal
from monitor.times import iso_seconds

if TYPE_CHECKING:
    from monitor.alerts.alert import Alert

_FIGURE = Path("foreshock-demo.png")
_MORAL = """\
These sequences were picked by eye after their mainshocks, so they show the method at its best.
On whole catalogues most alerts are followed by nothing, and the law has shown no skill beyond
ordinary clustering. An alert is not a prediction."""


def demo(
    plot: Annotated[Path, typer.Option(metavar="PNG", help="Where to save the figure.")] = _FIGURE,
    serve: Annotated[bool, typer.Option("--serve", help="Keep the pages up afterwards.")] = False,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where it listens with --serve.")
    ] = "127.0.0.1:9810",
    config: UnusedConfig = None,
    as_json: AsJson = False,
) -> None:
    """Play the papers' sequences to the real daemon.

    It takes seconds, needs no network or configuration, and touches no database of yours.
    """
    from monitor.alerts.alert import Alert
    from monitor.demo.run import staged
    from monitor.demo.stories import CITATION, account, stories
    from monitor.figures.sequence import stories_figure
    from monitor.figures.style import save
    from monitor.logs import configure_logs
    from monitor.store.alerts import list_alerts

    def say(line: str = "") -> None:
        if not as_json:
            print(line, flush=True)

    configure_logs("error")
    told, panels = stories(), []
    say(f"Events from {CITATION}.")
    with staged(told, listen if serve else "127.0.0.1:0") as stage:
        for story in told:
            say(f"\n{story.title}: {len(story.events)} events, polled as they happen")
            for message in stage.play(story):
                say(f"  webhook  {message.type:<14} {_gist(Alert.from_json(message.alert))}")
            with stage.daemon.database.read() as connection:
                alerts = list_alerts(connection, region=story.region)
            say("\n".join(f"  {line}" for line in account(story, alerts)))
            panels.append((story.title, story.events, alerts))
        save(stories_figure(panels), plot)
        say(f"\n{_MORAL}\n\nFigure saved to {plot}")
        if as_json:
            every = [alert.to_json() for _, _, found in panels for alert in found]
            print_json(
                {"alerts": every, "webhooks": len(stage.receiver.received), "figure": str(plot)}
            )
        if serve:
            stage.go_live(told[1])
            remark("note", f"serving on {stage.daemon.url} until Ctrl-C")
            wait_for_signal()


def _gist(alert: "Alert") -> str:
    if alert.ended_us is not None:
        return f"{iso_seconds(alert.ended_us)}  {alert.status}"
    time, fit = iso_seconds(alert.sequence[-1].time_us), alert.fit
    return f"{time}  {fit.events} events, error {fit.error:.2f}"
