"""Opening, importing, saving and exporting."""

import shutil
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from psiviewer._errors import PsiviewerError
from psiviewer._files import replacing
from psiviewer._types import Progress
from psiviewer._words import listing
from psiviewer.gui._guard import choose, decide
from psiviewer.gui._importing import add_tracks, import_scores, import_tags
from psiviewer.gui._jobs import wait_for
from psiviewer.gui._opening import Opener
from psiviewer.gui._picking import confirm_replacing, pick_files, pick_folder, pick_target
from psiviewer.gui._session import Session
from psiviewer.gui._widgets import check
from psiviewer.gui.dialogs._form import Form
from psiviewer.keeping._keeper import files_beside
from psiviewer.opening._request import Request
from psiviewer.scenes._scene import Scene
from psiviewer.scoring import _journal as journal
from psiviewer.scoring._tags import write_tags
from psiviewer.scoring.formats._write import FORMATS, write_scores

_RECORDINGS = "Recordings (*.edf *.bdf *.rec *.rhd *.fif *.vhdr *.set *.npy *.mat *.csv *.EDF *.BDF *.REC)"
SCORE_FILES = f"Score files (*.csv *.tsv *.txt *.xlsx *.xml *.edf *.mat *.hyp *.eannot *{journal.SUFFIX})"
_TABLES = "Tables (*.csv *.tsv *.txt *.xlsx)"
_SCORE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xml", ".hyp", ".eannot", journal.SUFFIX)


def open_files(parent: QWidget, opener: Opener) -> None:
    opener.open(Request(tuple(pick_files(parent, "Open a recording", _RECORDINGS, several=True))))


def open_folder(parent: QWidget, opener: Opener) -> None:
    opener.open(Request((pick_folder(parent, "Open a folder of recording files"),)))


def open_dropped(parent: QWidget, opener: Opener, session: Session | None, paths: list[Path]) -> None:
    """A table that is dropped with a recording, or on an open one, is taken as its scores."""
    tables = [path for path in paths if path.suffix.lower() in _SCORE_SUFFIXES]
    others = tuple(path for path in paths if path not in tables)
    if others or session is None:
        opener.open(Request(others or tuple(tables), scores=tables[0] if others and tables else None))
    elif tables:
        import_scores(parent, session, tables[0])


def _near(session: Session) -> Path:
    return session.recording.paths[0].parent


def choose_scores(parent: QWidget, session: Session) -> None:
    import_scores(parent, session, pick_files(parent, "Import scores", SCORE_FILES, _near(session))[0])


def choose_tags(parent: QWidget, session: Session) -> None:
    import_tags(parent, session, pick_files(parent, "Import tags", _TABLES, _near(session))[0])


def add_series(parent: QWidget, session: Session) -> None:
    add_tracks(parent, session, pick_files(parent, "Add a time series", _TABLES, _near(session))[0])


def add_actigraphy(parent: QWidget, session: Session) -> None:
    add_tracks(
        parent, session, pick_folder(parent, "Choose the folder of time-lapse pictures", _near(session))
    )


def _write_scores(parent: QWidget, session: Session, path: Path, format: str) -> list[str]:
    work, length_s, start = (
        session.scene.work,
        session.span_of(session.epochs - 1)[1],
        session.recording.start,
    )
    write = partial(write_scores, work.scores, path, format, grid=work.grid, length_s=length_s, start=start)
    return wait_for(parent, f"Writing {path.name}…", lambda _: write())


def _own_path(parent: QWidget, session: Session, kind: str) -> Path:
    """Where Save writes a table. A file that it did not write itself is replaced only if the user agrees."""
    keeper, path = session.editor.keeper, files_beside(session.recording, kind)[0]
    found = getattr(session.origins, kind)
    named_after_series = found and not found.name.startswith(session.recording.paths[0].stem)
    if session.recording.is_series and named_after_series and found in files_beside(session.recording, kind):
        path = found  # or it would be left stale
    if keeper.is_copy:
        path = keeper.home.with_name(f"{keeper.home.stem}-{kind}.csv")
    if keeper.path == keeper.home and keeper.may_overwrite(path):
        return path
    question = f"{path.name} is not as psiviewer last saved it. If you replace it, a copy is kept beside it."
    if (
        keeper.path == keeper.home
        and decide(parent, question, "Save under another name…", "Replace it") == "Replace it"
    ):
        with replacing(path.with_stem(f"{path.stem}-replaced-{datetime.now():%Y%m%d-%H%M%S}")) as copy:
            shutil.copyfile(path, copy)
        return path
    return pick_target(parent, f"Save the {kind}", path.with_stem(f"{path.stem}-edited"), {"CSV": ".csv"})[0]


def save(parent: QWidget, session: Session) -> None:
    session.editor.save()
    tags, keeper, written = session.scene.work.tags, session.editor.keeper, []
    for kind in ("scores", "tags"):
        usual = files_beside(session.recording, kind)[0]
        if kind == "tags" and not (len(tags) or (usual.exists() and keeper.may_overwrite(usual))):
            continue
        remembered = Path(session.preferences.get(f"{kind}_saved_as", str(usual)))
        is_ours = remembered != usual and remembered.exists() and keeper.may_overwrite(remembered)
        path = remembered if is_ours else _own_path(parent, session, kind)
        if kind == "scores":
            _write_scores(parent, session, path, "csv")
        else:
            write_tags(tags, path)
        session.editor.note_file(path, written=True)
        session.remember(**{f"{kind}_saved_as": str(path)})
        written.append(path)
    session.said.emit(f"Saved {listing(path.name for path in written)} in {written[0].parent}.")


def export_scores(parent: QWidget, session: Session) -> None:
    suffixes = {title: suffix for title, suffix, _ in FORMATS.values()}
    path, title = pick_target(parent, "Export the scores", session.output_path("scores-export.csv"), suffixes)
    format = next(name for name, (own, _, _) in FORMATS.items() if own == title)
    confirm_replacing(parent, [path.with_suffix(".json")] * (format == "bids"))
    lost = _write_scores(parent, session, path, format)
    session.editor.note_file(path, written=format == "csv")
    session.said.emit(f"Saved {path.name} as {title}.")
    if lost:
        choose(parent, f"Saved {path.name}. {' '.join(lost)}", "OK")


def export_tags(parent: QWidget, session: Session) -> None:
    if not len(session.scene.work.tags):
        raise PsiviewerError("There are no tags to export.")
    path = pick_target(parent, "Export the tags", session.output_path("tags-export.csv"), {"CSV": ".csv"})[0]
    write_tags(session.scene.work.tags, path)
    session.said.emit(f"Saved {path.name}.")


def _report(scene: Scene, folder: Path, notices: list[str], patient: bool, progress: Progress) -> None:
    from psiviewer.paper._report import write_report

    write_report(scene, folder, notices, progress, None, patient)


def write_report(parent: QWidget, session: Session) -> None:
    form = Form(
        parent,
        "Report",
        "A PDF of the overview, patterns, state space, statistics and methods, with CSV tables beside it.",
    )
    patient = check("Include the patient field of the EDF header")
    if session.recording.paths[0].suffix.lower() in (".edf", ".bdf", ".rec"):
        form.fields.addRow(patient)
    form.note("Next, choose where to put the report's folder.")
    with_patient = form.ask(patient.isChecked)
    suggested = session.output_path("report")
    folder = pick_folder(parent, "Choose where to put the report", suggested.parent) / suggested.name
    confirm_replacing(parent, [folder])
    scene = replace(session.scene, compared=None)
    wait_for(
        parent, "Writing the report…", partial(_report, scene, folder, session.file_notices, with_patient)
    )
    session.said.emit(f"Wrote {folder / 'report.pdf'} and its tables.")
