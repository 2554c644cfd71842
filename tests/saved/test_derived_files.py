"""Files of distributions that arithmetic made, which came with version 4."""

import json
from pathlib import Path

import pytest

import ppdist

# The sum of two lengths that are uniform from 0 to 1 m, clipped from below at 0.5 m.
FILE = Path(__file__).with_name("version4") / "derived.json"


def test_a_derived_distribution_loads_with_its_curve_atom_and_unit():
    dist = ppdist.load(FILE)
    assert dist.atoms == {0.5: pytest.approx(0.125)}
    assert dist.cdf([0.4, 1, 1.5]) == pytest.approx([0, 0.5, 0.875])
    assert dist.modes() == pytest.approx([1])
    assert dist.report.sample_size == 0
    assert "derived (clipping)" in repr(dist)
    assert "unit=m" in repr(dist)
    assert dist.to_dict() == json.loads(FILE.read_text())


@pytest.mark.parametrize(
    ("field", "key", "value", "complaint"),
    [
        (None, "version", 3, "unknown field 'derivation'"),
        (None, "derivation", [], "derivation must be an object"),
        (None, "resolution", 0.5, "resolution must be 0.0 in a derived"),
        (None, "periodic", {"low": 0, "high": 2}, "derived distribution has the unknown field"),
        ("derivation", "operation", "guess", "derivation.operation must be one of"),
        ("derivation", "smoothing", -1e-3, "must be shares"),
        ("derivation", "extrapolated", "none", "derivation.extrapolated must hold numbers"),
        ("cells", "edges", [1.0], "cells must be"),
        ("report", "sample_size", 100, "report must be"),
    ],
)
def test_a_fault_in_a_derived_file_is_named(field, key, value, complaint):
    state = json.loads(FILE.read_text())
    (state[field] if field else state)[key] = value
    with pytest.raises(ValueError, match=complaint):
        ppdist.from_dict(state)
