"""Tables go by their animal's name, so they are renamed with it."""

from pathlib import Path

from psiviewer._errors import PsiviewerError
from psiviewer._files import writing
from psiviewer.keeping._places import places_of, tables_beside, work_places
from psiviewer.keeping._saved import is_anothers_table
from psiviewer.recording._animals import Animal, Grouping
from psiviewer.recording._model import Recording


def named_owner(recording: Recording, grouping: Grouping, path: Path) -> Animal | None:
    """The animal that a table is named after."""
    for animal in grouping.animals:
        tables = (*tables_beside(recording, animal, "scores"), *tables_beside(recording, animal, "tags"))
        if path.name in (table.name for table in tables):
            return animal
    return None


def _moves(recording: Recording, before: Grouping, after: Grouping) -> dict[Path, Path]:
    moves, places = {}, work_places(recording)
    for old in before.animals:
        own = places_of(old, places)
        new = after.owner(own[0].eeg) if own else None
        if new is None or new.alone or places_of(new, places)[0] != own[0]:
            continue
        for kind in ("scores", "tags"):
            was, now = (tables_beside(recording, animal, kind)[0] for animal in (old, new))
            if was != now and was.is_file() and not is_anothers_table(recording, new, was):
                moves[was] = now
    # A file that stays is never replaced, and one that therefore stays may block another in turn.
    while blocked := [
        was for was, now in moves.items() if now.exists() and not any(now.samefile(other) for other in moves)
    ]:
        for was in blocked:
            del moves[was]
    return moves


def rename_tables(recording: Recording, before: Grouping, after: Grouping) -> list[str]:
    """Returns notices. The work files hold all that the tables do, so a failure loses nothing."""
    try:
        with writing(recording.paths[0].parent):
            moves = _moves(recording, before, after) if before.several else {}
            # In two steps, since two animals may have swapped their names.
            between = {was: was.rename(was.with_stem(f"{was.stem}-renaming")) for was in moves}
            for was, now in moves.items():
                between[was].rename(now)
    except PsiviewerError as error:
        return [f"{error} The saved tables may still carry the animals' old names: save each animal again."]
    return [f"{was.name} is now {now.name}, after its animal." for was, now in moves.items()]
