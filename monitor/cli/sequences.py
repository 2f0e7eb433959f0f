"""``foreshock sequences`` and ``note``."""

from typing import Annotated

import typer

from monitor.cli.inputs import FileOptions
from monitor.cli.options import (
    AsJson,
    By,
    FilesOrStore,
    MinMagnitude,
    RegionName,
    short_text,
    signature,
)
from monitor.cli.output import print_json
from monitor.cli.replay import replays
from monitor.cli.settings import Settings, opened, pick, pick_regions
from monitor.errors import InputError
from monitor.text import MOST_NOTE_CHARACTERS, excerpt, one_line


def sequences(
    settings: Settings,
    file_options: FileOptions,
    files: FilesOrStore = None,
    sequence_id: Annotated[
        str | None, typer.Option("--id", metavar="ID", help="Show one sequence and its forecast.")
    ] = None,
    region: RegionName = None,
    min_magnitude: MinMagnitude = None,
    as_json: AsJson = False,
) -> None:
    """List the stored sequences, or find those in a file.

    A sequence is a swarm, or a large earthquake and all that comes after it.
    """
    from monitor.api.sequences import sequences_in, show_sequence, stored_sequences
    from monitor.sequences.issued import forecast_history
    from monitor.store.forecasts import issued_of

    config, issued = settings.load(required=not files), []
    if files:
        regions = pick_regions(config, region, min_magnitude)
        found = sequences_in(replays(config, regions, file_options.read(files).catalog, None))
    elif min_magnitude is not None:
        raise InputError(
            "--min-magnitude needs a file: stored sequences are as the daemon found them"
        )
    else:
        pick("--region", region, config.regions)
        with opened(config) as database, database.read() as connection:
            found = stored_sequences(connection, region, sequence_id, config)
            if sequence_id and as_json:
                issued = issued_of(connection, sequence_id)[::-1]

    if sequence_id is None:
        if as_json:
            print_json(found.to_json())
        else:
            found.show()
        return
    sequence = next((one for one in found if one.id == sequence_id), None)
    if sequence is None:
        raise InputError(f"--id: there is no sequence {sequence_id!r}")
    if as_json:
        print_json(sequence.to_json() | {"forecast_history": forecast_history(sequence, issued)})
    else:
        show_sequence(sequence)


def note(
    settings: Settings,
    sequence_id: Annotated[str, typer.Argument(metavar="SEQUENCE_ID")],
    text: Annotated[str | None, typer.Argument(metavar="[TEXT]", help="A few lines.")] = None,
    clear: Annotated[bool, typer.Option("--clear", help="Take the note away.")] = False,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Write a signed note on a sequence.

    It goes on the page, the bulletin and the next message. It replaces an earlier note.
    """
    from monitor.clock import system_clock
    from monitor.store.acts import Act, add_act, notes_of
    from monitor.store.sequences import load_sequence

    short_text("the note", text or "", MOST_NOTE_CHARACTERS)
    lines = "\n".join(filter(None, map(one_line, (text or "").splitlines())))
    if bool(lines) == clear:
        raise InputError("give the note's text, or else --clear")
    with opened(settings.load()) as database, database.write() as connection:
        sequence = load_sequence(connection, one_line(sequence_id))
        if sequence is None:
            raise InputError(f"no sequence has the id {excerpt(sequence_id)!r}")
        if clear and sequence.note is None:
            raise InputError(f"{sequence.id} has no note")
        if sequence.merged_into and not clear:
            raise InputError(f"it has become part of {sequence.merged_into}; give that id")
        what = f"the sequence of the M {sequence.largest.magnitude:.1f}"
        act = Act(system_clock(), "clear" if clear else "note", sequence.id, signature(by), what)
        add_act(connection, act._replace(text=lines))
        written = notes_of(connection, [sequence.id]).get(sequence.id)
    if as_json:
        print_json({"sequence_id": sequence.id, "note": written and written.to_json()})
    else:
        print(f"The note on {what} is {'cleared' if clear else 'stored'}.")
