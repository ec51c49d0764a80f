"""Both parsers on generated files: whole, cut short and altered."""

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from psiviewer._errors import PsiviewerError
from tests.recording.reading import by_neo, opened, recorded, same, whole
from tests.recording.writers import LAYOUTS, Trace, noise, overwrite, write_edf, write_rhd

VERSIONS = st.sampled_from([(1, 0), (1, 1), (1, 3), (2, 0), (3, 0)])
SEEDS = st.integers(0, 999)
BYTES = st.sampled_from(b"\0\1\2\x14 -.,0129e\xff") | st.integers(0, 255)


@pytest.fixture
def fresh(tmp_path_factory):
    return lambda name: tmp_path_factory.mktemp("case") / name


def attempt(path):
    """The recording and its samples by name, or nothing after our own error."""
    try:
        recording = opened(path)
        recording.annotations()
        return recording, {channel.name: recorded(channel) for channel in recording.channels}
    except PsiviewerError as error:
        assert path.name in str(error)
        return None, {}


@given(
    VERSIONS,
    st.sampled_from(LAYOUTS),
    st.integers(1, 5),
    st.integers(1, 4),
    st.floats(100, 30000, width=32),
    st.data(),
)
def test_rhd_round_trips_through_neo(fresh, version, layout, channels, blocks, rate, data):
    length = blocks * (60 if version[0] == 1 else 128)
    samples = np.random.default_rng(data.draw(SEEDS)).integers(-32768, 32768, (channels, length), np.int16)
    extras = layout == "single" and data.draw(st.booleans())
    path = write_rhd(fresh("a.rhd"), samples, version=version, layout=layout, rate=rate, extras=extras)
    recording, theirs = opened(path), by_neo(path)
    start = data.draw(st.integers(0, length))
    same(recording.channels[channels - 1].read(start, length), samples[-1, start:] * 0.195)
    assert len(theirs) == channels + 5 * extras
    for name, (rate_hz, values) in theirs.items():
        assert recording.channel(name).rate_hz == pytest.approx(rate_hz, rel=1e-7)  # neo divides in float32
        same(whole(recording.channel(name)), values)


@given(st.lists(st.integers(1, 5000), min_size=1, max_size=4), st.integers(1, 5), st.booleans(), st.data())
def test_what_edfio_writes_is_read_back(fresh, rates, seconds, bdf, data):
    file, signal, read = (
        (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf) if bdf else (edfio.Edf, edfio.EdfSignal, edfio.read_edf)
    )
    signals = [
        signal(
            noise(rate * seconds, seed=data.draw(SEEDS)) / 7, rate, label=f"S{i}", physical_range=(-500, 777)
        )
        for i, rate in enumerate(rates)
    ]
    text = data.draw(st.text(st.characters(categories=["L", "N"]), min_size=1))
    path = fresh("a.edf")
    file(signals, annotations=[edfio.EdfAnnotation(0.5, 0.25, text)]).write(path)
    recording = opened(path)
    assert recording.annotations() == [(0.5, 0.25, text)]
    for channel, theirs in zip(recording.channels, read(path.read_bytes()).signals, strict=True):
        start = data.draw(st.integers(0, len(theirs.data)))
        stop = data.draw(st.integers(start, len(theirs.data)))
        assert channel.rate_hz == theirs.sampling_frequency
        same(channel.read(start, stop), theirs.data[start:stop])


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 7, 1000]), min_size=1, max_size=40),
    st.integers(0, 2**32),
    st.booleans(),
)
def test_any_pattern_of_pauses_is_found(fresh, pauses, first, rhd):
    times = np.cumsum([0, *(pause + 1 for pause in pauses)])
    samples = noise(128 * len(times))
    places = (128 * times[:, None] + np.arange(128)).ravel()
    if rhd:
        path = write_rhd(fresh("a.rhd"), samples, stamps=places + first, rate=128)
    else:
        path = write_edf(fresh("a.edf"), [Trace(samples, 128)], times=times, kind="D")
    recording = opened(path)
    assert recording.gaps == [(time + 1, pause) for time, pause in zip(times, pauses, strict=False) if pause]
    same(whole(recording.channels[0])[places], samples * (0.195 if rhd else 0.1))


def small(fresh, format):
    """A file of five blocks or records of two channels, their values, and the header's size."""
    samples = noise(2, 640)
    if format == "rhd":
        path = write_rhd(fresh("a.rhd"), samples)
        return path, samples * 0.195, path.stat().st_size - 640 * 8
    traces = [Trace(row, 128, label) for row, label in zip(samples, ("EEG", "EMG"), strict=True)]
    times = None if format == "edf" else [0, 1, 2, 7, 8]
    path = write_edf(fresh("a.edf"), traces, times=times, kind="D", bdf=format == "bdf+")
    return path, samples / 10, 768 if format == "edf" else 1024


@pytest.mark.parametrize("format", ["rhd", "edf", "edf+", "bdf+"])
@given(st.data())
def test_a_cut_file_gives_every_whole_block_or_our_error(fresh, format, data):
    path, expected, header = small(fresh, format)
    content = path.read_bytes()
    size = data.draw(st.integers(0, header) | st.integers(header, len(content)))
    path.write_bytes(content[:size])
    blocks = max(0, size - header) // ((len(content) - header) // 5)
    same(np.array(list(attempt(path)[1].values())), expected[:, : 128 * blocks] if blocks else [])


@settings(max_examples=200)
@given(st.data())
def test_an_altered_rhd_header_gives_correct_samples_or_our_error(fresh, data):
    path, expected, header = small(fresh, "rhd")
    overwrite(path, data.draw(st.integers(0, header - 1)), bytes([data.draw(BYTES)]))
    recording, found = attempt(path)
    assert recording is None or len(found) == 2
    for name, values in found.items():
        # An amplifier retyped as an analogue input is still a valid header, with another scale.
        if recording.channel(name).kind != "other":
            assert any(np.array_equal(values, row) for row in expected)


@pytest.mark.parametrize("format", ["edf", "edf+", "bdf+"])
@settings(max_examples=120)
@given(st.data())
def test_an_altered_edf_header_gives_correct_samples_or_our_error(fresh, format, data):
    path, expected, header = small(fresh, format)
    count = header // 256 - 1
    sizes = range(256 + 216 * count, 256 + 224 * count)
    scaling = range(256 + 96 * count, 256 + 136 * count)
    at = data.draw(st.one_of(*map(st.sampled_from, (range(168, 256), sizes, scaling, range(header)))))
    recording, found = attempt(overwrite(path, at, bytes([data.draw(BYTES)])))
    if recording and format == "edf" and at in sizes and recording.notices:
        return  # plain EDF cannot tell a wrong record size from a cut-off file, so a notice is all it can give
    for values in list(found.values())[:2]:
        if at in scaling:  # another range or unit is a valid header, and gives the same samples rescaled
            assert max(abs(np.corrcoef(values, row)[0, 1]) for row in expected) > 1 - 1e-9
        elif values.shape == (640,) or len(found) == 2:
            assert any(np.allclose(values, row, rtol=0, atol=1e-9) for row in expected)


@pytest.mark.parametrize("format", ["rhd", "edf+"])
@settings(max_examples=80)
@given(st.data())
def test_an_altered_data_byte_harms_at_most_its_own_sample(fresh, format, data):
    path, expected, header = small(fresh, format)
    size = path.stat().st_size
    edges = [
        header + (size - header) // 5 * i + step for i in range(6) for step in (-8, -7, -6, 0, 3, 508, 511)
    ]
    at = data.draw(
        st.sampled_from([at for at in edges if header <= at < size]) | st.integers(header, size - 1)
    )
    recording, found = attempt(overwrite(path, at, bytes([data.draw(BYTES)])))
    if recording:
        values = np.array(list(found.values()))
        assert values.shape == expected.shape or recording.notices
        assert np.count_nonzero(np.abs(values - expected[:, : values.shape[1]]) > 1e-9) <= 1
