"""The examples in the README, the manual and the docstrings all run."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import ppdist
import ppdist.sklearn
from ppdist._distribution.arithmetic.operators import Operators

matplotlib.use("agg")

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: "\n".join(blocks)
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL))
}
DOCSTRINGS = {
    test.name: test
    for module in (ppdist, ppdist.solvers, ppdist.families, ppdist.sklearn)
    for public in [
        *(getattr(module, name) for name in module.__all__),
        ppdist._distribution.Fitted,
        Operators,
    ]
    if callable(public)
    for test in doctest.DocTestFinder().find(public, module=False, globs={})
    if test.examples
}
# Extras that the README's test command does not install. Only priors.md uses them.
SAMPLERS = ["pymc", "numpyro"]


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    if page == "priors.md":
        for library in SAMPLERS:
            pytest.importorskip(library)
    monkeypatch.chdir(tmp_path)
    exec(compile(PAGES[page], page, "exec"), {"__name__": "example"})
    pyplot.close("all")


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_a_docstrings_examples_give_what_they_show(name):
    assert doctest.DocTestRunner().run(DOCSTRINGS[name]).failed == 0


@pytest.mark.parametrize("library", SAMPLERS)
def test_a_priors_docstring_gives_what_it_shows(library):
    pytest.importorskip(library)
    tests = doctest.DocTestFinder().find(import_module(f"ppdist.{library}"))
    results = [doctest.DocTestRunner().run(test) for test in tests if test.examples]
    assert [result.failed for result in results] == [0]
