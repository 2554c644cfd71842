import json
import os
import pickle
import tracemalloc
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from astropy import units
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import legendre

import ppdist
from checks import assert_same_fit
from ppdist._fitting.estimate import files, schema

# These files stay for good: every later release must read them.
VERSION_1 = Path(__file__).with_name("version1")
VERSION_2 = Path(__file__).with_name("version2")
FILES = sorted(Path(__file__).parent.glob("version*/*.json"))
STATES = {path.stem: json.loads(path.read_text()) for path in FILES}


def mass_below(state, x):
    """docs/format.md, followed to the letter, for an offset x."""
    if comb := state.get("comb"):  # here x is just past a tooth, and no limit cuts a step short
        sites = {name: value for name, value in state.items() if name != "comb"}
        site = (x - 1 - comb["anchor"]) / comb["step"]
        before, through = mass_below(sites, site), mass_below(sites, site + 1)
        if not comb["edges"][0] <= site < comb["edges"][-1]:
            return mass_below(sites, (x - comb["anchor"]) / comb["step"])
        return through - comb["off_share"] * (through - before)
    edges, total = state["breakpoints"], 0.0
    for left, right, row in zip(edges, edges[1:], state["coefficients"], strict=False):
        t = np.clip(2 * (x - left) / (right - left) - 1, -1, 1)
        total += legendre.legval(t, legendre.legint(row, lbnd=-1))
    for name, edge, sign in (("left_tail", edges[0], -1), ("right_tail", edges[-1], 1)):
        if tail := state[name]:
            length = np.inf if tail["limit"] is None else abs(tail["limit"] - edge)
            distance = np.clip(sign * (x - edge), 0, length)
            within = np.expm1(-distance / tail["scale"]) / np.expm1(-length / tail["scale"])
            total += tail["mass"] * (within if sign > 0 else 1 - within)
    atoms = zip(state["atoms"]["values"], state["atoms"]["masses"], strict=True)
    return total + sum(mass for value, mass in atoms if value <= x)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_released_files_load_as_the_format_says(path):
    state, dist = STATES[path.stem], ppdist.load(path)
    for value in dist.ppf([1e-4, 0.1, 0.5, 0.8, 0.99, 1 - 1e-4]):
        number = value.astype(np.int64).item() if value.dtype.kind in "Mm" else value.item()
        offset = number - int(state["origin"]) + hasattr(dist, "pmf")
        assert dist.cdf(value) == pytest.approx(mass_below(state, offset), abs=1e-12)
    assert dist.report.sample_size == state["report"]["sample_size"]


def test_version_1_pickles_load():
    continuous, discrete, sketch = pickle.loads((VERSION_1 / "objects.pickle").read_bytes())
    assert_same_fit(continuous, ppdist.load(VERSION_1 / "continuous.json"))
    assert_same_fit(discrete, ppdist.load(VERSION_1 / "discrete.json"))
    k = range(9)
    expected = ppdist.fit([1, 2, 2, 7], weights=[1, 2, 3, 4])
    assert sketch.fit().pmf(k) == pytest.approx(expected.pmf(k))


def test_a_report_pickled_under_its_first_path_loads():
    pickled = (
        b"ccopy_reg\n_reconstructor\n(cppdist._record\nReport\nc__builtin__\nobject\nNtR"
        b"(dVsample_size\nI300\nsVeffective_size\nF250.5\nsVsolver\nVsdp\nsViterations\nI7\n"
        b"sVdistances\n(F0.25\ntsVlower_bounds\n(F0.125\ntsb."
    )
    assert pickle.loads(pickled) == ppdist.Report(300, 250.5, "sdp", 7, (0.25,), (0.125,))


def test_version_2_files_and_pickles_keep_their_unit():
    pickled, sketch = pickle.loads((VERSION_2 / "objects.pickle").read_bytes())
    for dist in (ppdist.load(VERSION_2 / "metres.json"), pickled, sketch.fit()):
        assert dist.cdf(170 * units.cm) == pytest.approx(0.5, abs=0.05)


def test_version_2_files_stay_periodic_and_censored():
    assert "period=360" in repr(ppdist.load(VERSION_2 / "periodic.json"))
    assert ppdist.load(VERSION_2 / "periodic.json").modes().size == 1
    assert "(25% censored)" in repr(ppdist.load(VERSION_2 / "censored.json"))


def test_a_censored_fit_of_version_2_has_no_bands_and_no_verdict():
    dist = ppdist.load(VERSION_2 / "censored.json")
    assert "verdict" not in dist.summary()
    with pytest.raises(ValueError, match="no bands or intervals, as the release that saved it"):
        dist.cdf_band(1.0)


def test_version_3_files_keep_their_band_verdict_and_entry():
    dist = ppdist.load(VERSION_2.with_name("version3") / "lifetimes.json")
    assert dist.cdf_band(1.0) == pytest.approx((0.3318458, 0.9719244))
    assert "conditional on surviving to 0.1132" in dist.summary()
    assert "within sampling noise" in dist.summary()


@pytest.mark.parametrize(
    ("name", "path", "value", "message"),
    [
        ("periodic", ["periodic", "high"], 180, "enclose the whole fit"),
        ("periodic", ["periodic", "high"], 0, "increasing order"),
        ("periodic", ["periodic"], True, "must be an object"),
        ("censored", ["censoring", "censored"], 1.5, "from 0 to 1"),
        ("censored", ["version"], 1, "unknown field 'censoring'"),
        ("weighted", ["version"], 2, "unknown field 'provenance'"),
        ("weighted", ["provenance", "form"], "dreams", 'form must be one of "values"'),
        ("weighted", ["provenance", "weighted"], 1, "weighted must be one of false, true"),
        ("weighted", ["provenance", "real_size"], 1e9, "real_size must be from 1"),
        ("weighted", ["provenance", "extrapolated"], [0], "must hold two shares"),
        ("weighted", ["provenance", "extrapolated"], [0, 2], "from 0 to 1"),
        ("lifetimes", ["steps", "censoring"], "both", "censoring must be one of"),
        ("lifetimes", ["steps", "censoring"], "left", "entry needs steps"),
        ("lifetimes", ["steps", "edges", 0], 9, "edges must be in strictly increasing"),
        ("lifetimes", ["steps", "shares", -1], 1.5, "shares must rise"),
        ("lifetimes", ["steps", "noise"], [0.1], "a noise for each edge"),
        ("lifetimes", ["steps", "noise", 3], 0, "noise must be positive"),
        ("lifetimes", ["provenance", "form"], "values", "of censored data only"),
        ("lifetimes", ["entry", "few_until"], 0, "must not be after"),
        ("periods", ["version"], 3, "needs format version 4"),
        ("periods", ["steps", "edges", 0], -1.5, "steps.edges must be whole numbers"),
        ("periods", ["steps", "censoring"], "intervals", "in a discrete fit"),
        ("hundreds", ["version"], 3, "unknown field 'comb'"),
        ("hundreds", ["dtype"], "float64", "discrete fit only"),
        ("hundreds", ["coefficients", 0, 0], 0.9, "total mass"),
        ("hundreds", ["comb", "step"], 1, "at least 2"),
        ("hundreds", ["comb", "step"], 2**50, "too large to work with"),
        ("hundreds", ["comb", "anchor"], 100, "must be under comb.step"),
        ("hundreds", ["comb", "off_share"], 0, "between 0 and 1"),
        ("hundreds", ["comb", "toothed"], [1], "true or false"),
        ("hundreds", ["comb", "toothed"], [True, True], "true or false for each block"),
        ("hundreds", ["comb", "edges", 1], 10**9, "more than 262144 teeth"),
        ("hundreds", ["comb", "edges", 0], 40, "must enclose the breakpoints"),
        ("hundreds", ["comb", "high"], 4000, "must enclose comb.edges"),
        ("lifetimes", ["entry"], 0.1, "entry must be an object"),
        ("chains", ["version"], 3, "unknown field 'chains'"),
        ("chains", ["chains"], 0, "chains must be a whole number of at least 1"),
        ("chains", ["chains"], 10**6, "chains must be at most the sample size"),
        ("chains", ["provenance", "form"], "histogram", "chains belongs to a fit whose"),
    ],
)
def test_optional_fields_are_checked(name, path, value, message):
    with pytest.raises(ValueError, match=message):
        ppdist.from_dict(edited(name, path, value))


def test_version_4_files_keep_the_band_of_whole_periods():
    low, high = ppdist.from_dict(STATES["periods"]).cdf_band([1, 2, 3])
    assert (low + high) / 2 == pytest.approx([0.3, 0.51, 0.66])  # the shares that had ended


def test_version_4_files_stay_dependent():
    summary = ppdist.from_dict(STATES["chains"]).summary()
    assert "in 2 chains, dependent" in summary
    assert "too small to trust" in summary


def test_version_3_files_keep_their_provenance():
    assert "(weighted, worth 8,000)" in repr(ppdist.from_dict(STATES["weighted"]))


@pytest.mark.parametrize("name", STATES)
def test_a_loaded_fit_is_saved_as_it_was_read(name):
    assert ppdist.from_dict(STATES[name]).to_dict() == STATES[name]


def test_version_1_is_written_wherever_it_suffices(z):
    for data, version in ((z, 1), (z * units.m, 2)):
        assert ppdist.fit(data).to_dict()["version"] == version
        assert ppdist.Sketch().update(data).__getstate__()["version"] == version


@pytest.mark.parametrize("unit", [None, 1, "m\n", "m" * 1001], ids=lambda unit: repr(unit)[:9])
def test_a_unit_must_be_a_name(unit):
    with pytest.raises(ValueError, match="unit must be"):
        ppdist.from_dict(edited("metres", ["unit"], unit))


@pytest.mark.parametrize(
    "transform",
    [
        lambda z: np.minimum(1e-200 * z, 1e-200),
        lambda z: (30 * z).astype(int) - 2**62,
        lambda z: np.datetime64("2024-06-01", "ns") + (1e15 * z).astype("m8[ns]"),
    ],
    ids=["atoms", "integers", "times"],
)
def test_a_loaded_fit_gives_identical_values(z, transform, tmp_path):
    data = transform(z)
    dist = ppdist.fit(data)
    dist.save(tmp_path / "fit.json")
    loaded = ppdist.load(tmp_path / "fit.json")

    def answers(fit):
        height = fit.logpmf if hasattr(fit, "pmf") else fit.logpdf
        q = np.linspace(0, 1, 999)
        return [height(data), fit.sf(data), fit.ppf(q), fit.cdf_band(data), fit.var(), fit.modes()]

    np.testing.assert_equal(answers(loaded), answers(dist))
    assert (loaded.report, loaded.summary()) == (dist.report, dist.summary())
    assert type(dist).from_dict(dist.to_dict()).atoms == dist.atoms


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_that_an_editor_saved_again_loads_the_same(encoding, tmp_path):
    text = json.dumps(STATES["discrete"], indent="\t", sort_keys=True).replace("\n", "\r\n")
    (tmp_path / "fit.json").write_bytes(text.replace(".0,", ",").encode(encoding))
    assert ppdist.load(tmp_path / "fit.json").to_dict() == STATES["discrete"]


def test_a_failed_save_leaves_the_old_file_whole(z, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "fit.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*fit\.json"):
        ppdist.fit(z).save(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def edited(name, path, value):
    state = json.loads(json.dumps(STATES[name]))
    reduce(getitem, path[:-1], state)[path[-1]] = value
    return state


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["format"], "other", "not a saved fit"),
        (["unit"], "m", "unknown field 'unit'"),
        (["version"], 5, "newer.*upgrade"),
        (["dtype"], "object", "dtype must be"),
        (["breakpoints", 0], 1e9, "increasing order"),
        (["breakpoints", 0], "1", "numbers only"),
        (["breakpoints", 0], 10**400, "finite"),
        (["coefficients", 0, 0], 0.9, "total mass"),
        (["coefficients", 0, 1], 0.9, "piece 0 negative"),
        (["coefficients", 0], [0.1], "rows of one length"),
        (["left_tail", "scale"], -1, "positive mass and scale"),
        (["left_tail", "limit"], 0, "beyond the pieces"),
        (["atoms", "masses", 0], -0.1, "positive mass"),
        (["cells", "cumulative", 1], 0.99, "rising order"),
        (["comment"], "mine", "unknown field 'comment'"),
        (["atoms", "values", 0], 9998, "checksum"),
    ],
)
def test_an_edit_is_refused_with_its_cause(path, value, cause):
    with pytest.raises(ValueError, match=cause):
        ppdist.from_dict(edited("continuous", path, value))


# With the two tables above, these reach every refusal of what is well formed but no distribution.
@pytest.mark.parametrize(
    ("name", "path", "value", "cause"),
    [
        ("continuous", ["breakpoints", 0], -1e308, "breakpoints are too large"),
        ("discrete", ["breakpoints", 2], 2.0**54, "breakpoints are too large"),
        ("discrete", ["breakpoints", 1], 40.5, "breakpoints must be whole numbers"),
        ("continuous", ["cells", "edges", 0], -1e308, "cells.edges are too large"),
        ("continuous", ["cells", "edges", 0], 0, "cells.edges must be in strictly increasing"),
        ("discrete", ["cells", "edges", 0], 23.5, "cells.edges must be whole numbers"),
        ("atoms", ["atoms", "values", 1], 1e308, "atoms.values are too large"),
        ("atoms", ["atoms", "values", 1], 0, "atoms.values must be in strictly increasing"),
        ("atoms", ["atoms", "masses"], [1], "a positive mass, of at most one, for each value"),
        ("atoms", ["atoms", "masses", 0], 1.5, "a positive mass, of at most one, for each value"),
        ("discrete", ["atoms"], {"values": [30], "masses": [0.1]}, "atoms must be empty"),
        ("durations", ["coefficients", 0], [0.4525] + [0] * 16, "degree above the limit of 15"),
        ("durations", ["coefficients", 0, 1], 1e10, "coefficients are too large"),
        ("continuous", ["right_tail", "mass"], 0, "tail must have a positive mass"),
        ("atoms", ["right_tail"], {"mass": 0.1, "scale": 1, "limit": 9}, "beyond the pieces"),
        ("discrete", ["left_tail", "limit"], 0.5, "tail's limit must be a whole number"),
        ("atoms", ["cells", "cumulative"], [0, 0], "a share for each edge"),
        ("atoms", ["cells"], {"edges": [], "cumulative": []}, "a share for each edge"),
        ("continuous", ["resolution"], -0.1, "resolution must not be negative"),
        ("discrete", ["report", "effective_size"], 0.5, "from 1 to the sample size"),
        ("discrete", ["report", "effective_size"], 302, "from 1 to the sample size"),
        ("discrete", ["report", "lower_bounds"], [], "a lower bound for each distance"),
        ("discrete", ["origin"], str(2**63), "origin is outside the range of int64"),
        ("huge_integers", ["origin"], "-1", "origin is outside the range of uint64"),
        ("times", ["origin"], str(2**63), "origin is outside the range of datetime64"),
        ("continuous", ["origin"], str(2**64 + 1), "origin is outside the range of float64"),
        ("periodic", ["periodic", "low"], 1, "enclose the whole fit"),
    ],
)
def test_what_is_no_distribution_is_refused_with_its_cause(name, path, value, cause):
    with pytest.raises(ValueError, match=cause):
        ppdist.from_dict(edited(name, path, value))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "cut short"),
        (pickle.dumps([1.0]), "not JSON"),
        (b"[1, 2]", "not a saved fit"),
        (b'{"a": NaN}', "finite"),
        (b'{"a": 1, "a": 2}', "twice"),
        (b"[" * 100_000, "nested"),
        (b" " * 200_001, "larger than the limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_file_is_refused_with_its_cause(content, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 200_000)
    (tmp_path / "fit.json").write_bytes(content)
    with pytest.raises(ValueError, match=rf"fit\.json: .*{cause}"):
        ppdist.load(tmp_path / "fit.json")


@pytest.mark.parametrize("item", [b"[],", b"[0],", b"{},", b'"ab",'])
def test_a_file_that_would_swell_is_refused_before_it_is_parsed(item, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 2**20)
    monkeypatch.setattr(files, "HARMLESS_MEMORY", 0)
    content = b'{"coefficients": [' + item * 200_000 + b"0]}"
    (tmp_path / "fit.json").write_bytes(content)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="more items than a fit"):
            ppdist.load(tmp_path / "fit.json")
        assert tracemalloc.get_traced_memory()[1] < 3 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("degree", [0, 12])
def test_the_fits_with_the_shortest_numbers_do_not_swell(degree, tmp_path, monkeypatch):
    dist = ppdist.fit(np.arange(0, 2000, 2), pieces=2000, degree=degree, start="samples")
    dist.save(tmp_path / "fit.json")
    monkeypatch.setattr(files, "HARMLESS_MEMORY", 0)
    assert_same_fit(ppdist.load(tmp_path / "fit.json"), dist)


@given(st.sampled_from(FILES), st.data())
def test_a_cut_or_damaged_file_is_refused_or_unchanged(tmp_path_factory, source, data):
    content = source.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    stop = data.draw(st.sampled_from([start, start + 1, start + 30, len(content)]))
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_bytes(content[:start] + data.draw(st.binary(max_size=3)) + content[stop:])
    try:
        dist = ppdist.load(path)
    except ValueError:
        return
    assert dist.to_dict() == STATES[source.stem]


json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=3,
)


@settings(max_examples=600)
@given(st.sampled_from(list(STATES)), st.data(), st.floats() | json_values)
def test_a_change_that_the_checksum_misses_is_refused_or_valid(name, data, value):
    path, node = [], STATES[name]
    while not path or (isinstance(node, dict | list) and node and data.draw(st.integers(0, 4))):
        path.append(
            data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        )
        node = node[path[-1]]
    state = edited(name, path, value)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schema, "_checksum", lambda _: state["checksum"])
        try:
            dist = ppdist.from_dict(state)
        except ValueError:
            return
    quantiles = dist.ppf(np.linspace(0.01, 0.99, 50))
    if quantiles.dtype.kind in "Mm":  # rounded to a tick, so perhaps down
        quantiles = np.fmax(quantiles, quantiles + np.ones(1, "m" + quantiles.dtype.str[2:]))
    levels = dist.cdf(quantiles)
    assert ((np.diff(levels) >= 0) & (levels[1:] > 0) & (levels[1:] <= 1)).all()


def test_a_circle_that_was_saved_with_an_atom_for_each_bound_opens():
    dist = ppdist.fit(np.repeat([0, 0.3, 2.9], [40, 20, 20]), bounds=(0, 7), periodic=True)
    state = {name: value for name, value in dist.to_dict().items() if name != "checksum"}
    state["atoms"] = {"values": [0.0, 0.0, 0.3, 2.9], "masses": [0.125, 0.375, 0.25, 0.25]}
    loaded = ppdist.from_dict({**state, "checksum": schema._checksum(state)})
    assert loaded.atoms == {0: 0.5, 0.3: 0.25, 2.9: 0.25}
