import sys
from functools import partial

import numpy as np
import pytest
from matplotlib import pyplot

from skgamma.baselines import inext
from skgamma.datasets import load_appalachian_plants
from skgamma.plots import AccumulationDisplay, HistoryDisplay, PriorDisplay, RiskDisplay


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def legend(display):
    return [text.get_text() for text in display.ax_.get_legend().get_texts()]


def test_history_shows_every_round_and_the_final_figures(strong):
    risk, upper, _ = HistoryDisplay.from_estimator(strong).ax_.lines
    assert len(risk.get_ydata()) == strong.n_iter_
    assert upper.get_ydata()[-1] == strong.worst_case_risk_


def test_prior_is_drawn_against_its_constraints(strong):
    ax = pyplot.subplots()[1]
    display = PriorDisplay.from_estimator(strong, ax=ax)
    assert display.ax_ is ax
    assert sum(bar.get_height() for bar in ax.containers[0]) == pytest.approx(1, abs=0.01)
    assert display.spans == [("Allowed mean", 45, 50), ("Holds at least 95%", 40, 55)]


def test_risks_are_compared_on_the_same_points(strong):
    display = RiskDisplay.from_estimator(strong, {"iNEXT": partial(inext, n_new=200)})
    assert legend(display) == ["Gamma-minimax", "iNEXT"]
    inside = (display.values > 40) & (display.values < 55)
    assert display.risks["Gamma-minimax"][inside].max() < display.risks["iNEXT"][inside].max()


def test_accumulation_curve_is_in_order_of_draws(curve, entropy):
    plants = load_appalachian_plants()
    display = AccumulationDisplay.from_estimator(curve, plants)
    expected = np.c_[[0, 504, 1008, 2016], np.r_[0, curve.predict(plants)[0, [1, 2, 0]]]]
    np.testing.assert_array_equal(display.ax_.lines[0].get_xydata(), expected)
    assert legend(display) == ["Estimate", "Interval"]
    with pytest.raises(ValueError, match="new categories"):
        AccumulationDisplay.from_estimator(entropy, plants)


def test_a_missing_extra_names_itself(strong, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        HistoryDisplay.from_estimator(strong)
