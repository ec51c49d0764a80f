"""RHD and EDF files for tests, written from the format descriptions with none of the product's code."""

import struct
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

START = datetime(2025, 1, 6, 10, 0, 0)
LAYOUTS = ("single", "per-type", "per-channel")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).integers(-3000, 3000, shape).astype(np.int16)


def stamped(seconds=0, base="mouse", start=START, suffix=".rhd"):
    return f"{base}_{start + timedelta(seconds=seconds):%y%m%d_%H%M%S}{suffix}"


def rhd_text(text):
    raw = text.encode("utf-16-le")
    return struct.pack("<I", len(raw) if raw else 0xFFFFFFFF) + raw


def rhd_channel(native, type=0, order=0, enabled=True, name=None):
    numbers = struct.pack("<10h2f", order, order, type, enabled, *[0] * 8)
    return rhd_text(native) + rhd_text(name or native) + numbers


def rhd_group(channels, enabled=True, claimed=None):
    counts = struct.pack("<3h", enabled, len(channels) if claimed is None else claimed, 0)
    return rhd_text("Port") + rhd_text("A") + counts + b"".join(channels if enabled else [])


def rhd_header(groups, version=(3, 0), rate=1280.0, notch=0, sensors=0, mode=0):
    head = struct.pack("<I2hfh6fh2f", 0xC6912702, *version, rate, 1, *[1.0] * 6, notch, 1000, 1000)
    head += rhd_text("a note") + rhd_text("") + rhd_text("")
    head += struct.pack("<h", sensors) if version >= (1, 1) else b""
    head += struct.pack("<h", mode) if version >= (1, 3) else b""
    head += rhd_text("Hardware") if version >= (2, 0) else b""
    return head + struct.pack("<h", len(groups)) + b"".join(groups)


def extra_words(length):
    """What `write_rhd(extras=True)` stores, at the amplifiers' rate."""
    words = np.random.default_rng(9).integers(0, 65536, (6, length)).astype("<u2")
    return {"aux": words[:3], "supply": words[3], "adc": words[4], "digital": words[5]}


def write_rhd(
    path,
    samples,
    *,
    first=0,
    stamps=None,
    layout="single",
    names=None,
    extras=False,
    aux_inside=False,
    **header,
):
    """`samples` is channels × time, in steps of 0.195 µV. For the other layouts `path` becomes a folder."""
    samples = np.atleast_2d(samples)
    length = samples.shape[1]
    stamps = (np.arange(length) + first if stamps is None else np.asarray(stamps)).astype("<u4")
    natives = [f"A-{i:03}" for i in range(len(samples))]
    listed = [rhd_channel(native, 0, i, name=names and names[i]) for i, native in enumerate(natives)]
    listed.append(rhd_channel("A-099", enabled=False))
    groups = [rhd_group([rhd_channel("B-000")], enabled=False)]
    if extras:
        listed += [*(rhd_channel(f"A-AUX{i + 1}", 1, i) for i in range(3)), rhd_channel("A-VDD1", 2)]
        groups.append(rhd_group([rhd_channel("ANALOG-IN-1", 3)]))
        groups.append(rhd_group([rhd_channel(f"DIGITAL-IN-{bit:02}", 4, bit) for bit in (2, 15)]))
    head = rhd_header([rhd_group(listed), *groups], **header)
    more = extra_words(length if extras else 0)
    if layout == "single":
        n = 60 if header.get("version", (3, 0))[0] == 1 else 128
        parts = [stamps, *(samples.astype(np.int32) + 32768).astype("<u2")]
        if extras:
            parts += [*more["aux"][:, ::4], more["supply"][::n]]
        parts += [np.full(length // n, 3712, "<i2")] * header.get("sensors", 0)
        if extras:
            parts += [more["adc"], more["digital"]]
        rows = [np.ascontiguousarray(part).reshape(length // n, -1).view(np.uint8) for part in parts]
        path.write_bytes(head + np.hstack(rows).tobytes())
        return path
    files = {"time": stamps}
    if layout == "per-type":
        files["amplifier"] = (np.vstack([samples, more["aux"].view("<i2")]) if aux_inside else samples).T
        if extras:
            files |= {"supply": more["supply"], "analogin": more["adc"], "digitalin": more["digital"]}
            files |= {} if aux_inside else {"auxiliary": more["aux"].T}
    else:
        files |= {f"amp-{native}": row for native, row in zip(natives, samples, strict=True)}
        if extras:
            files |= {f"aux-A-AUX{i + 1}": row for i, row in enumerate(more["aux"])}
            files |= {"vdd-A-VDD1": more["supply"], "board-ANALOG-IN-1": more["adc"]}
            files |= {f"board-DIGITAL-IN-{bit:02}": more["digital"] >> bit & 1 for bit in (2, 15)}
    path.mkdir()
    for name, values in files.items():
        (path / f"{name}.dat").write_bytes(values.tobytes())
    (path / "info.rhd").write_bytes(head)
    return path / "info.rhd"


@dataclass
class Trace:
    """An EDF signal. By default its value is a tenth of `digital`, in µV."""

    digital: np.ndarray
    per_record: int = 100
    label: str | bytes = "EEG"
    unit: str | bytes = "uV"
    physical: tuple = (-3276.8, 3276.7)
    limits: tuple = (-32768, 32767)
    prefilter: str = ""


def _cell(value, width):
    raw = value if isinstance(value, bytes) else str(value).encode()
    assert len(raw) <= width, value
    return raw.ljust(width)


def write_edf(
    path, traces, *, start=START, record_s=1, times=None, notes=None, kind="C", bdf=False, **fields
):
    """`times` of records make it EDF+; `notes` maps a record to more annotation bytes.

    `fields` replace the header's recording, date, time, size, records, length or count.
    """
    size, family = (3, "BDF") if bdf else (2, "EDF")
    records = len(traces[0].digital) // traces[0].per_record if traces else len(times)
    rows = [
        trace.digital.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :size].reshape(records, -1)
        for trace in traces
    ]
    if times is not None:
        texts = [f"+{t:.10g}\x14\x14\0".encode() + (notes or {}).get(i, b"") for i, t in enumerate(times)]
        width = -(-max(map(len, texts)) // size)
        joined = b"".join(text.ljust(width * size, b"\0") for text in texts)
        rows.append(np.frombuffer(joined, np.uint8).reshape(records, -1))
        traces = [*traces, Trace(None, width, f"{family} Annotations", "", (-1, 1))]
    widths = {
        "recording": 80,
        "date": 8,
        "time": 8,
        "size": 8,
        "plus": 44,
        "records": 8,
        "length": 8,
        "count": 4,
    }
    values = {
        "recording": f"Startdate {start:%d-%b-%Y} X X X".upper().replace("STARTDATE", "Startdate"),
        "date": f"{start:%d.%m.%y}",
        "time": f"{start:%H.%M.%S}",
        "size": 256 * (len(traces) + 1),
        "plus": "" if times is None else f"{family}+{kind}",
        "records": records,
        "length": record_s,
        "count": len(traces),
    } | fields
    head = (b"\xffBIOSEMI" if bdf else b"0       ") + _cell("X X X X", 80)
    head += b"".join(_cell(value, widths[name]) for name, value in values.items())
    table = [(t.label, "", t.unit, *t.physical, *t.limits, t.prefilter, t.per_record, "") for t in traces]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        head += b"".join(_cell(row[column], width) for row in table)
    path.write_bytes(head + np.hstack(rows).tobytes())
    return path


def overwrite(path, at, raw):
    data = bytearray(path.read_bytes())
    data[at : at + len(raw)] = raw
    path.write_bytes(data)
    return path


def shorten(path, by):
    path.write_bytes(path.read_bytes()[:-by])
    return path
