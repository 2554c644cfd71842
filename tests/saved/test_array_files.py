"""Files and pickles of arrays, which came with version 4."""

import json
import pickle
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from numpy.testing import assert_allclose
from scipy.stats import CensoredData

import ppdist
from exact import written
from ppdist._fitting.estimate import schema

# [[uniform from 0 to 2, missing], [a coin with 30% ones, uniform from 0 to 1 with half on 1]]
FILE = Path(__file__).with_name("version4") / "array.ppdist"
SIGNATURE = b"\x93ppdist array\r\n\n"


def records_of(content):
    """Each record's JSON and floats, read as docs/format.md says."""
    records, start = [], len(SIGNATURE)
    while start < len(content) - 4:
        n_bytes, n_floats = struct.unpack_from("<II", content, start)
        text = content[start + 8 : start + 8 + n_bytes]
        floats = np.frombuffer(content, "<f8", n_floats, start + 8 + n_bytes).copy()
        records.append([json.loads(text) if text else None, floats])
        start += 8 + n_bytes + 8 * n_floats
    return records


def file_of(records):
    content = SIGNATURE
    for state, floats in records:
        text = b"" if state is None else json.dumps(state).encode()
        content += struct.pack("<II", len(text), floats.size) + text + floats.tobytes()
    return content + struct.pack("<I", zlib.crc32(content))


def loaded(content, folder):
    (folder / "array").write_bytes(content)
    return ppdist.load(folder / "array")


def test_the_saved_example_and_its_pickle_load():
    for array in ppdist.load(FILE), pickle.loads(FILE.with_suffix(".pickle").read_bytes()):
        assert_allclose(array.mean(), [[1, np.nan], [0.3, 0.75]])
        assert_allclose(array.cdf(0.5), [[0.25, np.nan], [0.7, 0.25]])
        assert array[1, 1].atoms == {1: 0.5}


def test_the_format_is_as_documented(tmp_path):
    array = loaded(file_of(records_of(FILE.read_bytes())), tmp_path)
    assert array[1, 0].pmf(1) == pytest.approx(0.3)


KINDS = {
    "of every source": lambda z: [
        ppdist.fit(z, weights=np.abs(z)),
        ppdist.fit(z.cumsum(), dependent=True),
        ppdist.fit(z, bounds=(0, 1), periodic=True),
        ppdist.fit(CensoredData.right_censored(np.abs(z) + 1, z > 1), entry=0.5),
        ppdist.fit_quantiles([0.1, 0.5, 0.9], [1, 2, 5]),
        ppdist.fit_histogram([3, 9, 4], [0, 1, 2, np.inf]),
        ppdist.fit([0.5, 2.5] * 50),
        ppdist.fit((z * 9).astype(int) + 2**60),
    ],
    "units": lambda z: [ppdist.fit(z * units.m), ppdist.load(FILE.with_name("derived.json"))],
    "times": lambda z: [ppdist.fit((z * 1e9 + 2e18).astype("M8[ns]"))],
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_element_keeps_all_that_its_fit_has(kind, z, tmp_path):
    fits = KINDS[kind](z[:300])
    array = ppdist.PiecewiseArray(fits)
    array.save(tmp_path / "fits")
    for again in ppdist.load(tmp_path / "fits"), pickle.loads(pickle.dumps(array)):
        assert [fit.to_dict() for fit in again] == [fit.to_dict() for fit in fits]
        assert repr(again) == repr(array)


@pytest.mark.parametrize("shape", [(), (0,), (2, 0, 3), (2,)])
def test_an_array_without_fits_keeps_its_shape_and_type(shape, tmp_path):
    array = ppdist.fit(np.full((*shape, 1), "NaT", "M8[s]"), axis=-1, nan_policy="omit")
    array.save(tmp_path / "fits")
    medians = ppdist.load(tmp_path / "fits").median()
    assert (medians.shape, medians.dtype) == (shape, "M8[s]")


def test_a_cut_or_a_changed_byte_anywhere_is_refused(tmp_path):
    content = FILE.read_bytes()
    for place in range(0, len(content), 5):
        changed = bytearray(content)
        changed[place] ^= 1 << place % 8
        for damaged in content[:place], changed:
            with pytest.raises(ValueError, match="cannot load"):
                loaded(damaged, tmp_path)
    with pytest.raises(ValueError, match="checksum"):
        loaded(content + b"\n", tmp_path)
    with pytest.raises(ValueError, match="text mode"):
        loaded(content.replace(b"\r\n", b"\n"), tmp_path)


@pytest.mark.parametrize(
    ("record", "key", "value", "complaint"),
    [
        (0, "version", 5, "upgrade ppdist"),
        (0, "version", "4", "must have a version"),
        (0, "more", 1, "and no others"),
        (0, "dtype", "object", "dtype must be"),
        (0, "shape", [10**9, 10**9], "element 4 .* cut short"),
        (0, "shape", [3], "checksum"),
        (0, "shape", [-2, -2], "shape must list"),
        (0, "shape", [1] * 99, "shape must list"),
        (1, "breakpoints", {"floats": [10**9]}, "do not fill"),
        (1, "coefficients", {"floats": [10**9, 0]}, "do not fill"),
        (1, "breakpoints", {"floats": [1]}, "more floats"),
        (1, "breakpoints", {"floats": [1, 2]}, "numbers only"),
        (1, "origin", "1", "element 0 .* checksum"),
        (1, "solver", "x" * 2**20, "longer than any"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_fault_behind_a_right_checksum_is_named(record, key, value, complaint, tmp_path):
    records = records_of(FILE.read_bytes())
    records[record][0][key] = value
    with pytest.raises(ValueError, match=complaint):
        loaded(file_of(records), tmp_path)


@pytest.mark.parametrize(
    ("place", "value", "complaint"), [(0, 9, "increasing"), (1, np.nan, "finite"), (2, 1, "mass")]
)
def test_an_elements_numbers_are_checked(place, value, complaint, tmp_path):
    records = records_of(FILE.read_bytes())
    records[1][1][place] = value
    with pytest.raises(ValueError, match=complaint):
        loaded(file_of(records), tmp_path)


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def interrupt(estimate):
        raise KeyboardInterrupt

    array = loaded(FILE.read_bytes(), tmp_path)
    monkeypatch.setattr(schema, "encode", interrupt)
    with pytest.raises(KeyboardInterrupt):
        array.save(tmp_path / "array")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [FILE.read_bytes()]


def test_an_element_that_would_not_load_is_not_saved(tmp_path):
    array = ppdist.PiecewiseArray([None, written([0, 1], [[2.0]])])
    with pytest.raises(ValueError, match=r"element 1 could not be loaded again: .* mass is 2"):
        array.save(tmp_path / "array")
    assert not list(tmp_path.iterdir())
