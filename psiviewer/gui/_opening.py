"""Opening a recording in the window: its questions, and the choices that were made last time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtWidgets import QWidget

from psiviewer._clock import MODES, Clock
from psiviewer._errors import MissingOption, PsiviewerError
from psiviewer._preferences import Preferences, recording_preferences
from psiviewer._tables import find_column
from psiviewer._types import Progress
from psiviewer.analysis._settings import Settings
from psiviewer.engine._analysis import Analysis
from psiviewer.engine._cache import Cache
from psiviewer.gui._editor import Editor
from psiviewer.gui._finding import load_found_work
from psiviewer.gui._guard import decide, guarded
from psiviewer.gui._importing import restore_tracks
from psiviewer.gui._jobs import wait_for
from psiviewer.gui._session import Session, Traces
from psiviewer.gui._widgets import Number
from psiviewer.gui.dialogs._form import Form
from psiviewer.gui.dialogs._settings import ask_calibration
from psiviewer.keeping._keeper import Keeper
from psiviewer.opening._request import Request
from psiviewer.recording._guess import choose_channels, guess_species
from psiviewer.recording._limits import MAX_RATE_HZ
from psiviewer.recording._model import Calibration, Recording
from psiviewer.recording._open import find_series, open_recording
from psiviewer.recording._text import first_rows, rate_from_times
from psiviewer.scenes._scene import Look, Scene
from psiviewer.scenes._traces import Filter
from psiviewer.scoring._schemes import HUMAN, RODENT, Scheme
from psiviewer.scoring._scores import EpochGrid
from psiviewer.scoring._work import Change, Work

_T = TypeVar("_T")
_MOST_RECENT = 8


def _stored(preferences: Preferences, key: str, make: Callable[[dict[str, Any]], _T], default: _T) -> _T:
    """A preference that no longer makes sense gives way to the default."""
    with suppress(PsiviewerError, TypeError, ValueError, LookupError, AttributeError):
        return make(values) if (values := preferences.get(key, dict[str, Any]())) else default
    return default


def _look(values: dict[str, Any]) -> Look:
    def pair(stored: Any) -> Any:
        return stored and (float(stored[0]), float(stored[1]))

    ranges = pair(values["delay_range_ms"]), pair(values["frequency_range_hz"])
    return Look(
        *ranges,
        values["log_delay"],
        values["linear"],
        {name: pair(each) for name, each in values["limits"].items()},
    )


def _traces(values: dict[str, Any]) -> Traces:
    (eeg_gain, emg_gain), (eeg, emg) = map(float, values["gains"]), values["filters"]
    return Traces(int(values["epochs"]), (eeg_gain, emg_gain), (Filter(**eeg), Filter(**emg)))


def _clock(request: Request, recording: Recording, preferences: Preferences, mode: str) -> Clock:
    def lights(values: dict[str, Any]) -> Request:
        on_s = values["lights_on_s"] if request.lights_on_s is None else request.lights_on_s
        light_s = values["light_s"] if request.light_s is None else request.light_s
        return replace(request, lights_on_s=None if on_s is None else float(on_s), light_s=float(light_s))

    clock = _stored(preferences, "lights", lights, request).clock(recording)
    return replace(clock, mode=mode) if mode in MODES else clock


def _analyse(request: Request, recalibrating: bool, progress: Progress) -> tuple[Analysis, Preferences]:
    recording = open_recording(request.paths, request.opening, progress)
    preferences = recording_preferences(recording.fingerprint)
    calibration = _stored(preferences, "calibration", lambda values: Calibration(**values), Calibration())
    if not recalibrating and request.opening.calibration == Calibration() != calibration:
        recording = open_recording(request.paths, replace(request.opening, calibration=calibration), progress)
    _ = recording.file_onsets_s  # reads the files, so it is done here and not on the interface thread
    with suppress(PsiviewerError):
        eeg, emg = request.eeg or preferences.get("eeg", ""), request.emg or preferences.get("emg", "")
        settings = request.settings or _stored(
            preferences, "settings", lambda values: Settings(**values), Settings()
        )
        return Analysis(
            recording, *choose_channels(recording, eeg or None, emg or None), settings, Cache()
        ), preferences
    channels = choose_channels(recording, request.eeg, request.emg)
    return Analysis(recording, *channels, request.settings or Settings(), Cache()), preferences


def _blank_work(preferences: Preferences, analysis: Analysis, epoch_s: float | None) -> Work:
    """With the states and scoring epoch that the user last chose for this kind of sleeper."""
    species = guess_species(analysis.recording)
    usual = (HUMAN, 30.0) if species == "human" else (RODENT, analysis.settings.epoch_s)
    scheme, usual_s = _stored(
        preferences,
        f"{species}_scoring",
        lambda values: (Scheme.from_json(values["scheme"]), float(values["epoch_s"])),
        usual,
    )
    return Work().applied(Change(scheme=scheme, grid=EpochGrid(epoch_s or usual_s)))


class Opener:
    """`close` ends the open session, or is false if the user would rather not. `show` is given the new one."""

    def __init__(
        self,
        parent: QWidget,
        preferences: Preferences,
        close: Callable[[], bool],
        show: Callable[[Session], None],
    ) -> None:
        self._parent, self._preferences, self.close, self._show = parent, preferences, close, show

    def _whole_series(self, request: Request) -> Request:
        path = request.paths[0]
        series = wait_for(
            self._parent, f"Looking at the files beside {path.name}…", partial(find_series, path)
        )
        if not series:
            return request
        whole, question = (
            f"Open all {len(series):,} files",
            f"{path.name} is one of {len(series):,} files of a split recording.",
        )
        return (
            replace(request, paths=tuple(series))
            if decide(self._parent, question, whole, "Open only this file") == whole
            else request
        )

    def _with_rate(self, request: Request, question: str) -> Request:
        path, rows = request.paths[0], first_rows(request.paths[0])
        if any(find_column(row, "state", "stage", "brainstate") is not None for row in rows[:20]):
            raise PsiviewerError(
                f"{path.name} holds scores, not a signal: open its recording, then choose File, Import scores."
            )
        implied_hz = rate_from_times(rows)
        form = Form(
            self._parent,
            "Sampling rate",
            f"{question}." + (f" Its times suggest {implied_hz:g} Hz." if implied_hz else ""),
        )
        rate = form.add(
            "Samples a second",
            Number(
                implied_hz or self._preferences.get("rate_hz", 1000.0), 0.001, MAX_RATE_HZ, "Hz", decimals=6
            ),
        )
        rate_hz = form.ask(rate.value)
        self._preferences.update(rate_hz=rate_hz)
        return replace(request, opening=replace(request.opening, rate_hz=rate_hz))

    def recent(self) -> dict[str, Request]:
        """By title, the newest first."""
        requests: dict[str, Request] = {}
        for entry in self._preferences.get("recent", list[Any]()):
            with suppress(TypeError, LookupError):
                request = Request(tuple(map(Path, entry["paths"])))
                opening = replace(request.opening, rate_hz=entry["rate_hz"])
                first = request.paths[0]
                folder = first if first.name == entry["name"] and not first.suffix else first.parent
                requests.setdefault(f"{entry['name']}  ({folder})", replace(request, opening=opening))
        return requests

    def _add_recent(self, name: str, request: Request) -> None:
        entry = {
            "name": name,
            "paths": [str(path) for path in request.paths],
            "rate_hz": request.opening.rate_hz,
        }
        others = [other for other in self._preferences.get("recent", list[Any]()) if other != entry]
        self._preferences.update(recent=[entry, *others][:_MOST_RECENT])

    def open(self, request: Request, offer_series: bool = True, recalibrating: bool = False) -> None:
        """What is open stays open if the new recording cannot be read."""
        request = replace(request, paths=tuple(path.absolute() for path in request.paths))
        if offer_series and len(request.paths) == 1:
            request = self._whole_series(request)
        title = f"Opening {request.paths[0].name}…"
        try:
            analysis, preferences = wait_for(self._parent, title, partial(_analyse, request, recalibrating))
        except MissingOption as error:
            request = self._with_rate(request, error.question)
            analysis, preferences = wait_for(self._parent, title, partial(_analyse, request, recalibrating))
        if not self.close():
            return
        preferences = recording_preferences(analysis.recording.fingerprint)  # closing may have changed them
        recording, keeper = analysis.recording, Keeper(analysis.recording)
        try:
            kept = wait_for(self._parent, "Loading your scores…", lambda _: keeper.load())
        except BaseException:
            keeper.release()
            raise
        work = kept or _blank_work(self._preferences, analysis, request.reading.epoch_s)
        clock = _clock(request, recording, preferences, self._preferences.get("time", ""))
        scene = Scene(analysis, work, clock, _stored(preferences, "look", _look, Look()))
        session = Session(
            request,
            scene,
            Editor(self._parent, keeper, work),
            preferences,
            _stored(preferences, "traces", _traces, Traces()),
        )
        session.notify(*keeper.notices, *["Another window has this recording open."] * (not keeper.has_lock))
        self._add_recent(recording.name, request)
        self._show(session)
        guarded(self._parent, partial(load_found_work, self._parent, session, resumed=kept is not None))
        if "eeg" not in preferences and request.eeg is None and len(recording.channels) > 1:
            session.said.emit(
                "The EEG and EMG channels are guessed from their names: check them at the top left."
            )
        restore_tracks(self._parent, session)

    def open_demo(self, request: Request | None = None) -> None:
        from psiviewer.simulation._writers import demo_path

        path = wait_for(self._parent, "Simulating three hours of a mouse. This is done only once…", demo_path)
        self.open(replace(request or Request(()), paths=(path,)), offer_series=False)

    def recalibrate(self, session: Session) -> None:
        if session.editor.keeper.is_copy:
            raise PsiviewerError(
                "This window scores a separate copy: change the unit or scale in the first window."
            )
        calibration = ask_calibration(self._parent, session.recording.calibration)
        if calibration != session.recording.calibration:
            session.restyle(limits={})
            session.remember()
            opening = replace(session.request.opening, calibration=calibration)
            request = replace(
                session.request,
                opening=opening,
                eeg=None,
                emg=None,
                settings=None,
                lights_on_s=None,
                light_s=None,
            )
            self.open(request, offer_series=False, recalibrating=True)
