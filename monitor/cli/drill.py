"""``foreshock drill``."""

import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.inputs import FileOptions
from monitor.cli.options import AsJson, RegionName, time_option
from monitor.cli.output import print_json, remark
from monitor.cli.settings import Settings, opened, pick
from monitor.cli.signals import on_signal
from monitor.errors import InputError, OutsideError
from monitor.times import EARLIEST_US, LATEST_US, iso, iso_seconds, spell_duration

if TYPE_CHECKING:
    from monitor.config import Config
    from monitor.notify.sender import Sender

_CLOSING_S = 120  # how long the endings may take after Ctrl-C


def drill(
    settings: Settings,
    file_options: FileOptions,
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Default: a simulated crisis.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="N", help="So many times as fast as life.")] = 600,
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this channel. Can be repeated.")
    ] = None,
    region: RegionName = None,
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="Play a file from here.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="And up to here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Play a crisis through the real channels.

    Every title begins with EXERCISE. A webhook takes part only if --channel names it. A held
    channel waits for a release. At the end, or at Ctrl-C, it resolves its own incidents.
    """
    from monitor.catalog import Catalog
    from monitor.clock import system_clock
    from monitor.demo import crisis
    from monitor.demo.drill import Drill, Played, script
    from monitor.evaluation.replay import replays_of
    from monitor.logs import configure_logs

    configure_logs("error")
    if not 0 < speed < float("inf"):
        raise InputError(f"--speed: {speed:g} is not a number above 0")
    since_us = time_option("--since", since) if since else EARLIEST_US
    until_us = time_option("--until", until) if until else LATEST_US
    config = settings.load()
    regions = list(pick("--region", region, config.regions).items())
    with settings.blamed():
        if not regions:
            raise InputError("regions: there is none to hold a drill in")
        senders = _senders(config, channel)
    if files:
        catalog = file_options.read(files).catalog
    else:
        regions = regions[:1]
        catalog = Catalog.from_events(crisis.crisis_in(regions[0][1], system_clock()))
    end_us = min(int(catalog.time_us.max(initial=EARLIEST_US)), until_us)
    replays = replays_of(catalog, dict(regions), end_us)
    messages = [one for one in script(replays, config, senders) if one[1].time_us >= since_us]
    if not messages:
        raise InputError("these earthquakes would bring no message to those channels")
    for name in sorted(senders.keys() - {name for name, _ in messages}):
        remark("note", f"channel {name} would get no message in this crisis")
    lasts = spell_duration((messages[-1][1].time_us - messages[0][1].time_us) / speed)
    remark("note", f"{len(messages):,} messages, over {lasts}. Ctrl-C ends the drill")
    played: list[Played] = []

    def report(one: Played) -> None:
        played.append(one)
        if not as_json:
            said = one.title or one.message.type
            failure = f"  FAILED: {one.error}" if one.error else ""
            print(iso_seconds(one.message.time_us), one.channel, said + failure, sep="  ")
            sys.stdout.flush()

    is_held = any(config.channels[name].release for name in senders)
    with opened(config) if is_held else nullcontext() as database:
        exercise = Drill(config, senders, report, database)
        with on_signal(exercise.stopping.set, _CLOSING_S):
            exercise.play(messages, speed)
    if as_json:
        print_json(
            [
                {
                    "time": iso(m.time_us),
                    "type": m.type,
                    "channel": name,
                    "title": title,
                    "error": error,
                }
                for name, m, title, error in played
            ]
        )
    if failed := sorted({one.channel for one in played if one.error}):
        raise OutsideError(f"these channels refused a message: {', '.join(failed)}")


def _senders(config: "Config", asked: list[str] | None) -> dict[str, "Sender"]:
    """Make the senders of the channels that can take part."""
    from monitor.notify.channels import senders_for

    channels = {
        n: c
        for name in asked or config.channels
        for n, c in pick("--channel", name, config.channels).items()
    }
    # A program may not look for the mark of an exercise, and would take the drill for real.
    for name in [] if asked else [n for n, c in channels.items() if not c.traits.pages]:
        remark("note", f"channel {name} is left out: a program reads it; name it with --channel")
        del channels[name]
    deciders = {c.release.by: name for name, c in channels.items() if c.release}
    for by in deciders.keys() - channels.keys():
        raise InputError(f"--channel: name {by} too, since it releases {deciders[by]}")
    senders = senders_for(channels)
    for name in [name for name, sender in senders.items() if sender.has_one_incident]:
        why = "its URL sets a key or an action, so a drill could touch a real incident"
        remark("warning", f"channel {name} is left out: {why}")
        del senders[name]
        for held in [n for n, c in channels.items() if c.release and c.release.by == name]:
            remark("warning", f"channel {held} is left out: nobody could release it")
            senders.pop(held, None)
    if not senders:
        raise InputError("channels: there is none to send a drill to")
    return senders
