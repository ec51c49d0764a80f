"""Spike2, Axon, TDT and Neuralynx, through neo."""

import logging
import mmap
import re
import struct
import threading
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from psiviewer._errors import PsiviewerError
from psiviewer._types import Array
from psiviewer.recording._foreign import foreign_errors, hushed
from psiviewer.recording._limits import MAX_ANNOTATIONS, MAX_GAPS_PER_FILE
from psiviewer.recording._pieces import Lead, Piece, PiecedSource
from psiviewer.recording._source import Annotation, Signal, Source
from psiviewer.recording._zones import local_time

_NEURALYNX_GAP_MS = 2.0  # its clock and its sample counter drift apart by less between records


def _mappings(item: object, depth: int = 4) -> Iterator[mmap.mmap]:
    if isinstance(item, np.memmap):
        if isinstance(mapping := getattr(item, "_mmap", None), mmap.mmap):
            yield mapping
    elif depth and isinstance(item, dict | list):
        for inner in item.values() if isinstance(item, dict) else item:
            yield from _mappings(inner, depth - 1)


class _Neo:
    def __init__(self, name: str, kind: str, **options: object) -> None:
        self._name, self._lock = name, threading.Lock()
        with foreign_errors(name), hushed():
            import neo.rawio

            logging.getLogger("neo").setLevel(logging.CRITICAL)
            self.reader = getattr(neo.rawio, kind)(**options)
            self.reader.parse_header()
        self._mapped = list({id(each): each for each in _mappings(vars(self.reader))}.values())
        self._release()

    def _release(self) -> None:
        """neo maps whole files, whose pages would otherwise stay in our memory once read."""
        for mapping in self._mapped if hasattr(mmap, "MADV_DONTNEED") else ():
            with suppress(OSError, ValueError):
                mapping.madvise(mmap.MADV_DONTNEED)

    def _read(self, segment: int, stream: int, channel: int, start: int, stop: int) -> Array:
        with foreign_errors(self._name), self._lock:
            samples = np.array(
                self.reader.get_analogsignal_chunk(0, segment, start, stop, stream, [channel])[:, 0]
            )
            self._release()
        return samples

    def leads(self) -> list[Lead]:
        reader, leads = self.reader, []
        with foreign_errors(self._name):
            if (segments := reader.segment_count(0)) > MAX_GAPS_PER_FILE:
                raise PsiviewerError(f"{self._name} has more than {MAX_GAPS_PER_FILE:,} pauses.")
            streams, channels = (
                reader.header["signal_streams"]["id"].tolist(),
                reader.header["signal_channels"],
            )
            for i, channel in enumerate(channels):
                stream = streams.index(channel["stream_id"])
                place = int((channels["stream_id"][:i] == channel["stream_id"]).sum())
                pieces = [
                    Piece(
                        float(reader.get_signal_t_start(0, segment, stream)),
                        int(reader.get_signal_size(0, segment, stream)),
                        partial(self._read, segment, stream, place),
                    )
                    for segment in range(segments)
                ]
                rate_hz, gain, offset = (float(channel[key]) for key in ("sampling_rate", "gain", "offset"))
                leads.append(
                    Lead(Signal(str(channel["name"]), rate_hz, str(channel["units"]), gain, offset), pieces)
                )
        return leads

    def _notes(self) -> list[Annotation]:
        reader, notes = self.reader, set[Annotation]()
        with foreign_errors(self._name), self._lock:
            for i, name in enumerate(reader.header["event_channels"]["name"].tolist()):
                for segment in range(reader.segment_count(0)):
                    stamps, _, labels = reader.get_event_timestamps(0, segment, i)
                    room = MAX_ANNOTATIONS - len(notes)
                    times_s = reader.rescale_event_timestamp(stamps[:room], "float64", i).tolist()
                    for time_s, label in zip(times_s, map(str, labels), strict=False):
                        notes.add(
                            Annotation(
                                time_s,
                                0.0,
                                label if re.search(r"[^\W\d]", label) else f"{name} {label}".strip(),
                            )
                        )
        return list(notes)

    def source(self, paths: list[Path], leads: list[Lead], zero: datetime | None) -> PiecedSource:
        source = PiecedSource(self._name, paths, leads, zero)
        source.find_notes = self._notes
        for lead in leads[:1]:  # a cut-off file is refused now, and not in the middle of the analysis
            for piece in (piece for piece in lead.pieces[-1:] if piece.length):
                piece.read(piece.length - 1, piece.length)
        return source


def _spike2_start(path: Path) -> datetime | None:
    """neo does not read it. Files before version 6 have none."""
    with path.open("rb") as file, suppress(ValueError, struct.error):
        version, hundredths, second, minute, hour, day, month, year = struct.unpack("<h50x6BH", file.read(60))
        return datetime(year, month, day, hour, minute, second, hundredths * 10_000) if version >= 6 else None
    return None


def open_spike2(path: Path) -> Source:
    if path.suffix.lower() == ".smrx":
        raise PsiviewerError(
            f"{path.name} is Spike2's 64-bit format: export it from Spike2 as .smr, MAT or EDF."
        )
    neo = _Neo(path.name, "Spike2RawIO", filename=str(path), try_signal_grouping=False, ced_units=False)
    return neo.source([path], neo.leads(), _spike2_start(path))


def open_axon(path: Path) -> Source:
    neo = _Neo(path.name, "AxonRawIO", filename=str(path))
    return neo.source([path], neo.leads(), neo.reader.raw_annotations["blocks"][0].get("rec_datetime"))


def _files(folder: Path, *suffixes: str) -> list[Path]:
    return sorted(
        file for file in folder.iterdir() if file.suffix.lower() in suffixes and file.name[0] != "."
    )


def open_neuralynx(path: Path) -> Source:
    folder = path.parent
    signals = _files(folder, ".ncs")
    names = [file.name for file in (*signals, *_files(folder, ".nev"))]
    neo = _Neo(
        folder.name,
        "NeuralynxRawIO",
        dirname=str(folder),
        include_filenames=names,
        gap_tolerance_ms=_NEURALYNX_GAP_MS,
    )
    zero = None
    with suppress(LookupError, TypeError, ValueError):
        opened = neo.reader.raw_annotations["blocks"][0]["segments"][0]["signals"][0]["__array_annotations__"]
        zero = min(opened["recording_opened"])
    return neo.source(signals, neo.leads(), zero if isinstance(zero, datetime) else None)


def open_tdt(path: Path, zone: str | None) -> Source:
    """`path` is any file of a block."""
    folder, notices = path.parent, list[str]()
    if len(indices := _files(folder, ".tsq")) != 1:
        raise PsiviewerError(
            f"{folder.name} is not a TDT block: it needs one .tsq file, with its .tev, .Tbk and .Tdx."
        )
    neo = _Neo(folder.name, "TdtRawIO", dirname=str(indices[0]))
    leads, apart = [], _files(folder, ".sev")
    for lead in neo.leads():
        store, _, channel = lead.signal.name.rpartition(" ")
        twins = [file.name for file in apart if file.stem.lower().endswith(f"_ch{channel}")]
        if len(twins) == 1 and f"_{store}_" not in twins[0]:  # neo would read that other store's file for it
            notices.append(
                f"Channel '{lead.signal.name}' is left out, since it cannot be told from {twins[0]}."
            )
        elif lead.pieces[0].length:
            # neo calls all of them µV. TDT keeps volts as floats, and whole numbers at a scale that is not saved.
            unit = "V" if lead.pieces[0].read(0, 1).dtype.kind == "f" else ""
            leads.append(Lead(Signal(lead.signal.name, lead.signal.rate_hz, unit), lead.pieces))
    with indices[0].open("rb") as file:
        (began_s,) = struct.unpack("<56xd", file.read(64))
    zero = local_time(began_s, folder.name, zone, notices)
    source = neo.source([*indices, *_files(folder, ".tev"), *apart], leads, zero)
    source.notices += notices
    return source
