"""The code in the README, the manual and the docstrings runs."""

import doctest
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from matplotlib import pyplot

import skgamma

ROOT = Path(__file__).parents[1]
MARK = ".. code-block:: python"
TEXTS = {page: page.read_text("utf-8") for page in sorted(ROOT.glob("doc/*.rst"))}
# The build of the manual runs the pages that show their output.
PAGES = [page for page, text in TEXTS.items() if MARK in text and "\n.. output\n" not in text]


def numbers(text):
    return [float(number) for number in re.findall(r"\d+\.?\d*", text)]


@pytest.mark.accuracy
def test_the_readme_example_prints_what_it_says(capsys):
    readme = (ROOT / "README.md").read_text("utf-8")
    code, output = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", readme, re.S).groups()
    exec(code, {})
    # Rounding differs between machines, and a game of thousands of steps magnifies it.
    assert numbers(capsys.readouterr().out) == pytest.approx(numbers(output), 0.15, 0.05)
    assert readme.count("```python") == 1


@pytest.mark.accuracy
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_manuals_code_runs(page, monkeypatch, tmp_path, hurried):
    monkeypatch.chdir(tmp_path)
    text, names = TEXTS[page], {"__name__": "__main__"}
    blocks = re.findall(rf"{MARK}\n((?:\n|   .*\n)+)", text)
    assert len(blocks) == text.count(MARK)
    for block in blocks:
        exec(compile(textwrap.dedent(block), page.name, "exec"), names)
    pyplot.close("all")


@pytest.mark.rough
@pytest.mark.parametrize(
    "item",
    [
        skgamma.GammaMinimaxRegressor,
        skgamma.GammaMinimaxClassifier,
        skgamma.audit,
        skgamma.goodness_of_fit,
        skgamma.spaces.Populations,
        skgamma.spaces.Distributions,
    ],
    ids=lambda item: item.__name__,
)
def test_docstring_examples(item, monkeypatch):
    monkeypatch.setattr("skgamma._game.appraisal.DRAWS", 5000)
    monkeypatch.setattr("skgamma.solvers._soft.effort._MOST_ROUNDS", 10)
    test = doctest.DocTestParser().get_doctest(item.__doc__, {item.__name__: item}, "", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > failed == 0


@pytest.mark.accuracy
def test_every_benchmark_imports():
    names = sorted(path.stem for path in ROOT.glob("benchmarks/*.py"))
    code = f"import sys; sys.path.append('..'); import {', '.join(names)}"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT / "benchmarks", capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
