"""``foreshock replay``."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.alerts import print_alerts
from monitor.cli.inputs import FileOptions, selected_history, stored_events
from monitor.cli.options import AsJson, FilesOrStore, MinMagnitude, RegionName, time_option
from monitor.cli.output import print_json, remark, slow_progress
from monitor.cli.settings import Settings, opened, pick, pick_regions
from monitor.errors import InputError
from monitor.times import EARLIEST_US, iso, iso_seconds

if TYPE_CHECKING:
    from monitor.catalog import Catalog
    from monitor.config import Config, Region
    from monitor.evaluation.replay import Replay


def replay(
    settings: Settings,
    file_options: FileOptions,
    files: FilesOrStore = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    until: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Stop here. Default: where the data end."),
    ] = None,
    messages: Annotated[
        bool, typer.Option("--messages", help="Show every message that would have been sent.")
    ] = False,
    channel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="With --messages: to this channel. Default: a person."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the alerts or messages that past events would give.

    Nothing is sent or stored.
    """
    if channel and not messages:
        raise InputError("--channel goes with --messages")
    config = settings.load(required=not files)
    pick("--channel", channel, config.channels)
    regions = pick_regions(config, region, min_magnitude)
    until_us = time_option("--until", until) if until else None
    each = replays(config, regions, file_options.read(files).catalog if files else None, until_us)
    if messages:
        _print_messages(
            list(each), config.model_copy(update={"regions": regions}), channel, as_json
        )
    else:
        from monitor.evaluation.replay import all_alerts

        print_alerts(all_alerts(each), as_json)


def replays(
    config: "Config",
    regions: Mapping[str, "Region"],
    on_file: "Catalog | None",
    until_us: int | None,
) -> Iterator["Replay"]:
    """Yield a replay of each region that has earthquakes, from a file or else from the store."""
    from monitor.evaluation.replay import Replay, with_earthquakes

    def replay_of(name: str, region: "Region") -> Replay:
        catalog, coverage = stored_events(config, region) if on_file is None else (on_file, None)
        if until_us is not None:
            end_us = until_us
        elif on_file is None:
            end_us = _read_through_us(config, region)
        else:
            end_us = int(on_file.time_us.max(initial=EARLIEST_US))
        history = selected_history(catalog, region, coverage).until(end_us)
        return Replay(name, history, end_us, on_progress=following(name))

    each = (replay_of(name, region) for name, region in regions.items())
    return with_earthquakes(each, partial(remark, "warning"))


def following(name: str) -> Callable[[float], None]:
    """Return what shows the progress of a region's replay."""
    return slow_progress(f"following sequences in {name}")


def _read_through_us(config: "Config", region: "Region") -> int:
    from monitor.clock import system_clock
    from monitor.store.events import newest_times
    from monitor.store.sources import seen_now

    source = config.source_of(region)
    with opened(config) as database, database.read() as connection:
        read_us = seen_now(connection, config, source, system_clock()).through_us
        return max([read_us, *newest_times(connection, source)])


def _print_messages(
    each: list["Replay"], config: "Config", name: str | None, as_json: bool
) -> None:
    from monitor.evaluation.inbox import replay_messages, with_a_person
    from monitor.notify.channels import check_templates, own_words

    if name is None:
        config, name = with_a_person(config)
    if templates := config.channels[name].templates:
        check_templates(f"channels.{name}.templates", templates)
    if not (as_json or templates):
        each = [replace(one, for_words=True) for one in each]
    sent, shown = replay_messages(each, config, name), []
    for one in sent:
        message = one.build()
        title, lines = own_words(message, config.channels[name], one.time_us)
        if as_json:
            head = {"time": iso(one.time_us), "type": one.type, "title": title}
            shown.append(head | {"body": "\n".join(lines), "data": message.subject.to_json()})
            if not config.channels[name].traits.pages:  # a webhook gets this too
                shown[-1]["context"] = message.context.to_json()
        else:
            print(
                f"{iso_seconds(one.time_us)}  {one.type}", title, *lines, sep="\n    ", end="\n\n"
            )
    if as_json:
        print_json(shown)
    else:
        print(f"{len(sent):,} messages.")
