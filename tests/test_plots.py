import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats
from scipy.special import comb

from skgamma import (
    CoverageRegressor,
    DiversityRegressor,
    NewCategoriesRegressor,
    Prior,
    SurveyRegressor,
)
from skgamma.baselines import inext
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.datasets import load_appalachian_plants
from skgamma.estimands import Entropy
from skgamma.planning import SamplePlan, Sensitivity
from skgamma.plots import (
    AccumulationDisplay,
    CoverageDisplay,
    HistoryDisplay,
    PriorDisplay,
    RarefactionDisplay,
    RiskDisplay,
    SampleSizeDisplay,
    SensitivityDisplay,
)
from skgamma.spaces import SampledSpace

from .problems import first, normal_columns, normal_mean, three_means, treatment, zipf
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough

GIRDLED = [46, 22, 17, 15, 15, 9, 8, 6, 6, 4] + [2] * 4 + [1] * 12
RISK_KEY = ["At one point of the space", "Highest found", "Simulation error, 95%"]
SITE_KEY = ["Rarefied", "Observed", "Extrapolated", "90% interval"]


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


@pytest.mark.accuracy
def test_risks_are_compared_on_the_same_points(strong):
    display = RiskDisplay.from_estimator(strong, {"iNEXT": partial(inext, n_new=200)})
    assert legend(display) == ["Gamma-minimax", "iNEXT", *RISK_KEY]
    inside = (display.values > 40) & (display.values < 55)
    assert display.risks["Gamma-minimax"][inside].max() < display.risks["iNEXT"][inside].max()


def test_accumulation_curve_is_in_order_of_draws(curve, entropy):
    plants = load_appalachian_plants()
    display = AccumulationDisplay.from_estimator(curve, plants)
    expected = np.c_[[0, 504, 1008, 2016], np.r_[0, curve.predict(plants)[0, [1, 2, 0]]]]
    np.testing.assert_array_equal(display.ax_.lines[0].get_xydata(), expected)
    assert legend(display) == ["Estimate", "At other horizons", "90% interval"]
    with pytest.raises(ValueError, match="new categories"):
        AccumulationDisplay.from_estimator(entropy, plants)


def test_a_prior_on_values_that_differ_by_rounding_prints():
    values = np.repeat([0.1, 0.3], 50) + 1e-16 * np.arange(100)
    prior = Prior(values[:, None], np.full(100, 0.01), values, np.full(100, 5))
    assert "in 2 groups" in repr(prior)


def test_a_missing_extra_names_itself(strong, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"\[plot\]"):
        HistoryDisplay.from_estimator(strong)


@pytest.mark.accuracy
def test_packaged_estimators_are_drawn_without_torch():
    script = """if True:
        import sys, matplotlib, skgamma
        matplotlib.use("Agg")
        table = skgamma.datasets.load_appalachian_plants()
        model = skgamma.NewCategoriesRegressor().fit(table)
        skgamma.plots.AccumulationDisplay.from_estimator(model, table)
        skgamma.plots.HistoryDisplay.from_estimator(model)
        skgamma.plots.RarefactionDisplay.from_counts(table)
        assert "torch" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_packaged_fit_says_that_it_has_no_history(entropy):
    ax = HistoryDisplay.from_estimator(entropy).ax_
    assert not ax.lines
    assert "no history" in ax.texts[0].get_text()


def test_a_constraint_on_another_quantity_is_not_shaded():
    class MeanSquare(PriorMean):
        def quantity(self, summary):
            return summary**2

    class SmallSize(PriorProbability):
        def quantity(self, summary):
            return np.abs(summary)

    class Renamed(PriorMean):
        pass

    bounds = [MeanSquare(0.1, 0.5), SmallSize(0, 0.8, at_least=0.5), Renamed(-0.2, 0.3)]
    display = PriorDisplay.from_estimator(normal_mean(constraints=bounds).fit())
    assert display.spans == [("Allowed mean", -0.2, 0.3)]


def test_a_far_tail_of_a_prior_is_gathered_and_named():
    values, weights = np.r_[np.linspace(40, 60, 49), 2000], np.full(50, 0.02)
    display = PriorDisplay(values, weights, [], "New").plot()
    assert display.ax_.get_xlim()[1] < 200
    assert any(name.startswith("2% above") for name in legend(display))
    assert sum(bar.get_height() for bar in display.ax_.containers[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (np.linspace(-1, 1, 99), "linear"),
        (np.linspace(0, 1, 99), "linear"),
        (np.repeat([0.0, 1.0], 9), "linear"),
        (np.zeros(5), "linear"),
        (np.geomspace(1, 2000, 99), "log"),
        (np.r_[0, np.geomspace(1e-3, 2000, 99)], "symlog"),
    ],
)
def test_an_axis_is_logarithmic_only_over_decades(values, scale):
    prior = PriorDisplay(values, np.full(len(values), 1 / len(values)), [], "x").plot().ax_
    risk = RiskDisplay(values, {"Flat": np.ones(len(values))}, "x").plot().ax_
    assert (prior.get_xscale(), risk.get_xscale(), risk.get_yscale()) == (scale, scale, "linear")
    assert sum(bar.get_height() for bar in prior.containers[0]) == pytest.approx(1)


def test_risks_that_span_decades_are_all_in_view():
    risks = {"Good": np.full(50, 1e-3), "Bad": np.full(50, 10.0)}
    ax = RiskDisplay(np.arange(50.0), risks, "x").plot().ax_
    assert ax.get_yscale() == "log"
    assert ax.get_ylim()[0] < 1e-3 < 10 < ax.get_ylim()[1]


def mean_and_spread(count, rng):
    return rng.uniform([-1, 0.5], [1, 2], (count, 2))


def spread_normal(theta, n, rng):
    return rng.normal(theta[:, :1], theta[:, 1:], (len(theta), n))


def average(X):
    return X.mean(axis=1)


@pytest.mark.accuracy
def test_risk_along_a_parameter_or_a_function():
    model = normal_mean(model_space=SampledSpace(mean_and_spread, spread_normal)).fit()
    display = RiskDisplay.from_estimator(model, {"Mean": average, "Again": average}, along=1)
    assert display.ax_.get_xlabel() == "Parameter 1"
    # A mean of 500 squares has a relative standard error of 6%, and there are 500 of them.
    assert display.risks["Mean"] == pytest.approx(display.values**2 / 5, rel=0.45)
    np.testing.assert_array_equal(display.risks["Mean"], display.risks["Again"])
    squares = RiskDisplay.from_estimator(model, {"Mean": average}, along=np.square, output=1)
    assert squares.risks["Mean"] == pytest.approx(squares.values / 5, rel=0.45)
    with pytest.raises(ValueError, match="along must be a whole number from 0 to 1"):
        RiskDisplay.from_estimator(model, along=2)
    with pytest.raises(TypeError, match="along must be"):
        RiskDisplay.from_estimator(model, along="spread")


@pytest.mark.accuracy
def test_a_flat_risk_is_drawn_flat_within_its_band():
    """The mean of 5 has the risk 1/5 everywhere, and its loss the variance 2/25."""
    display = RiskDisplay.from_estimator(normal_mean().fit(), {"Mean": average}, random_state=None)
    _, risks, errors = display.peaks["Mean"]
    assert errors == pytest.approx(np.sqrt(2 / 25 / 5000), rel=0.2)
    scores = (risks - 1 / 5) / errors
    assert abs(scores.mean()) < 1.1  # the highest of each bin's dots would be 6 errors too high
    assert 0.3 < scores.std() < 2  # shared noise would put them all off by the same amount
    assert display.risks["Mean"].std() == pytest.approx(np.sqrt(2 / 25 / 500), rel=0.25)
    np.testing.assert_array_equal(display.ax_.lines[1].get_ydata(), risks)
    band = display.ax_.collections[-1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((risks + 1.96 * errors).max())
    assert display.ax_.get_ylim()[1] > max(dots.max() for dots in display.risks.values())


@pytest.mark.accuracy
def test_the_line_follows_the_highest_risk_of_each_bin():
    model = normal_mean(model_space=SampledSpace(mean_and_spread, spread_normal)).fit()
    _, risks, _ = RiskDisplay.from_estimator(model, {"Mean": average}, along=0).peaks["Mean"]
    assert risks == pytest.approx(2**2 / 5, rel=0.15)  # the spread is at most 2


@pytest.mark.parametrize(
    "history",
    [
        [{"risk": 0.1}] * 50 + [{"risk": 0.1, "upper": 40.0, "lower": 0.09}],
        [{"risk": 0.1}] * 50 + [{"risk": 0.1, "upper": 0.45, "lower": -0.02}],
        [{"risk": 90.0}] + [{"risk": 0.1, "upper": 0.2, "lower": 0.0}] * 50,
        [{"risk": 0.1, "upper": 0.2, "lower": 0.3}],
    ],
    ids=["failed", "negative", "bad start", "one step"],
)
def test_every_figure_of_a_history_is_in_view(history):
    ax = HistoryDisplay(history).plot().ax_
    figures = [value for record in history for value in record.values()]
    assert ax.get_ylim()[0] <= min(figures) < max(figures) < ax.get_ylim()[1]
    assert all(len(line.get_ydata()) > 1 or line.get_marker() != "None" for line in ax.lines)


@pytest.mark.parametrize(
    "draw",
    [
        lambda top, ax: HistoryDisplay([{"risk": top}] * 3).plot(ax),
        lambda top, ax: RiskDisplay(np.arange(3.0), {"a": np.full(3, top)}, "x").plot(ax),
        lambda top, ax: RarefactionDisplay.from_counts([[9] * top], ax=ax),
    ],
    ids=["history", "risk", "rarefaction"],
)
@pytest.mark.parametrize("tops", [(2, 20), (20, 2)])
def test_two_pictures_on_one_axes_are_both_in_view(draw, tops):
    ax = pyplot.subplots()[1]
    for top in tops:
        draw(top, ax)
    assert ax.get_ylim()[0] < 2 < 20 < ax.get_ylim()[1]


def test_a_band_that_is_cut_off_says_how_high_it_reaches():
    (curve,) = RarefactionDisplay.from_counts([GIRDLED]).curves
    assert not RarefactionDisplay([curve], "x", "y").plot().ax_.get_title("right")
    wide = curve._replace(intervals=np.minimum(curve.intervals * [1, 100], 900))
    assert "reaches 900" in RarefactionDisplay([wide], "x", "y").plot().ax_.get_title("right")


def test_risk_along_another_estimand(strong):
    display = RiskDisplay.from_estimator(strong, along=Entropy())
    assert display.label == "Entropy()"
    assert display.values.max() <= np.log(1000) + 1e-6
    with pytest.raises(ValueError, match="no columns"):
        RiskDisplay.from_estimator(strong, along=0)


def test_one_horizon_gives_the_estimators_whole_curve():
    plants = load_appalachian_plants()
    model = NewCategoriesRegressor(2000, confidence_level=0.9).fit(plants)
    display = AccumulationDisplay.from_estimator(model, plants)
    draws, estimates = display.ax_.lines[1].get_data()
    halfway = NewCategoriesRegressor(1000).fit(plants).predict(plants)[0]
    assert np.interp(1000, draws, estimates) == pytest.approx(halfway, rel=1e-3)
    assert estimates[-1] == pytest.approx(model.predict(plants)[0])
    assert display.curve[2][-1] == pytest.approx(model.predict_interval(plants)[0], rel=0.02)


def test_a_trained_estimator_claims_only_its_own_horizon(strong):
    table = RNG(0).multinomial(100, zipf(200, 1), size=2)
    display = AccumulationDisplay.from_estimator(strong, table, row=1)
    assert legend(display) == ["Estimate", "Packaged curve, stretched", "90% interval"]
    assert display.ax_.lines[1].get_xydata()[-1] == pytest.approx([200, strong.predict(table)[1]])
    (bar,) = display.ax_.collections[0].get_segments()
    assert bar[:, 1] == pytest.approx(strong.predict_interval(table)[1])


def rarefied(counts, total, sizes):
    """Hurlbert's (1971) expected number of species."""
    return [sum(1 - comb(total - counts, size) / comb(total, size)) for size in sizes]


def test_rarefaction_is_solid_up_to_the_sample_and_dashed_beyond():
    display = RarefactionDisplay.from_counts([GIRDLED])
    solid, dashed = display.ax_.lines
    sizes, richness = solid.get_data()
    assert richness == pytest.approx(rarefied(np.array(GIRDLED), 168, sizes))
    assert solid.get_xydata()[solid.get_markevery()][0] == pytest.approx([168, 26])
    assert (solid.get_linestyle(), dashed.get_linestyle()) == ("-", "--")
    model = DiversityRegressor(0, size=336, confidence_level=0.9).fit([GIRDLED])
    assert dashed.get_xydata()[-1] == pytest.approx([336, model.predict([GIRDLED])[0]])
    ends = model.predict_interval([GIRDLED])[0]
    assert display.curves[0].intervals[-1] == pytest.approx(ends, rel=0.02)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_curves_by_coverage_agree_with_the_estimators(order):
    (curve,) = RarefactionDisplay.from_counts([GIRDLED], order, "coverage").curves
    coverage = CoverageRegressor().fit([GIRDLED]).predict([GIRDLED])[0]
    assert curve.x[curve.sample] == pytest.approx(coverage)
    model = DiversityRegressor(order, coverage=curve.x[[10, -1]]).fit([GIRDLED])
    assert curve.estimates[[10, -1]] == pytest.approx(model.predict([GIRDLED])[0], rel=0.02)


@pytest.mark.parametrize("by", ["size", "coverage"])
def test_odd_samples_have_rising_curves_within_their_bands(by):
    table = [[2], [1, 1], [1] * 30, [500], [10**8, 10**7, 3, 1]]
    for curve in RarefactionDisplay.from_counts(table, by=by).curves:
        assert (np.diff([curve.x, curve.estimates]) >= -1e-6).all()
        low, high = curve.intervals.T
        assert ((low <= curve.estimates) & (curve.estimates <= high)).all()


def test_a_surveys_curve_and_band():
    survey = RNG(0).random((8, 60)) < np.geomspace(0.02, 0.8, 60)
    (curve,) = RarefactionDisplay.from_surveys([survey]).curves
    assert list(curve.x) == list(range(1, 17))
    assert curve.estimates[:8] == pytest.approx(rarefied(survey.sum(axis=0), 8, range(1, 9)))
    new = SurveyRegressor().fit([survey]).predict([survey])[0]
    assert curve.estimates[-1] == pytest.approx(survey.any(axis=0).sum() + new)
    per_unit = survey.sum(axis=1)  # at one unit, the band is the usual interval for a mean
    usual = stats.t.interval(0.9, 7, per_unit.mean(), stats.sem(per_unit))
    assert curve.intervals[0] == pytest.approx(usual)
    (by_coverage,) = RarefactionDisplay.from_surveys([survey], by="coverage").curves
    deficits = np.diff(curve.estimates) / per_unit.mean()  # Chao and Jost (2012)
    assert by_coverage.x[[0, 3, 14]] == pytest.approx(1 - deficits[[0, 3, 14]], abs=0.005)


def test_labels_stay_text():
    names = ["_control", "$5_$ plot"]
    counts = RarefactionDisplay.from_counts(pd.DataFrame([GIRDLED, GIRDLED[::-1]], index=names))
    surveys = RarefactionDisplay.from_surveys(dict.fromkeys(names, np.tri(5, dtype=int)))
    for display in (counts, surveys):
        display.figure_.canvas.draw()  # as mathematics, "$5_$" is an error
        assert legend(display) == names + SITE_KEY


def test_of_many_sites_a_few_stand_out():
    table = [[20] * kinds + [10] * (60 - 2 * kinds) for kinds in range(1, 14)]
    display = RarefactionDisplay.from_counts(table)
    assert legend(display) == ["0", "6", "12", "10 more", *SITE_KEY]
    assert (len(display.ax_.lines), len(display.ax_.collections)) == (26, 3)
    assert legend(RarefactionDisplay.from_counts(table, highlight=[3])) == [
        "3",
        "12 more",
        *SITE_KEY,
    ]


def test_an_empty_site_is_left_out_with_a_warning():
    table = pd.DataFrame([np.zeros(26, dtype=int), GIRDLED], index=["bare", "girdled"])
    with pytest.warns(UserWarning, match="labelled bare"):
        assert legend(RarefactionDisplay.from_counts(table)) == ["girdled", *SITE_KEY]


@pytest.mark.parametrize(
    "wrong",
    [{"by": "units"}, {"order": 3}, {"confidence_level": 90}, {"ratio": -1}, {"highlight": ["x"]}],
    ids=str,
)
def test_a_wrong_argument_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        RarefactionDisplay.from_counts([GIRDLED], **wrong)
    assert not pyplot.get_fignums()


@pytest.mark.accuracy
def test_the_fits_baseline_is_drawn_unasked():
    display = RiskDisplay.from_estimator(normal_mean(baseline=average).fit(), along=0)
    assert legend(display) == ["Gamma-minimax", "Baseline", *RISK_KEY]
    assert display.risks["Baseline"] == pytest.approx(1 / 5, rel=0.45)


@pytest.fixture
def sketch(monkeypatch):
    """A picture's searches are cut short. What they find is measured as well as ever."""
    for name, size in ("_POINTS", 60), ("_SEARCH", 2000), ("_BINNED_SEARCH", 10_000):
        monkeypatch.setattr(f"skgamma._plots.curves.{name}", size)
    monkeypatch.setattr("skgamma._plots.curves._CHOOSING", 100)


@pytest.fixture(scope="module")
def spread():
    space = SampledSpace(mean_and_spread, spread_normal, bounds=([-1, 0.5], [1, 2]))
    return normal_mean(model_space=space, confidence_level=0.9).fit()


@pytest.fixture(scope="module")
def three():
    space = SampledSpace(three_means, normal_columns)
    return normal_mean(model_space=space, estimand=lambda t: t, confidence_level=0.8).fit()


def unit_spread(X):
    """A 90% interval for a mean of 5, if the spread is 1."""
    return X.mean(axis=1)[..., None] + stats.norm.ppf([0.05, 0.95]) / 5**0.5


def student(X):
    return stats.t.interval(0.9, 4, X.mean(axis=1), X.std(axis=1, ddof=1) / 5**0.5)


def test_a_risk_is_named_and_its_line_reaches_both_ends(spread, sketch):
    display = RiskDisplay.from_estimator(spread, {"Mean": average}, along=1, random_state=SEED)
    assert display.peaks["Mean"][0][[0, -1]] == pytest.approx([0.5, 2], abs=0.008)
    for ax in display.ax_, HistoryDisplay.from_estimator(spread).ax_:
        assert ax.get_ylabel() == "Mean squared error"
    assert PriorDisplay.from_estimator(spread).ax_.get_xlabel() == "first"


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"loss": "quantile", "quantile": 0.9}, "Mean loss for the 0.9 quantile"),
        ({"loss": lambda estimate, target: abs(estimate - target)}, "Mean loss"),
        ({"relative_to": first}, "Mean squared error / reference risk"),
        ({"relative_to": "baseline"}, "Mean squared error / baseline risk"),
    ],
)
def test_an_axis_names_the_loss(spread, monkeypatch, settings, name):
    monkeypatch.setattr(spread, "_model", restated(spread, **settings))
    assert HistoryDisplay.from_estimator(spread).ax_.get_ylabel() == name


def restated(estimator, **changes):
    """Its model with another problem, for pictures that only read the problem."""
    return replace(estimator._model, problem=replace(estimator._model.problem, **changes))


def test_coverage_and_width_are_those_of_the_formulas(spread, sketch):
    others = {"Unit": unit_spread, "Student": student}
    display = CoverageDisplay.from_estimator(spread, others, along=1, random_state=SEED)
    z, (top, bottom) = stats.norm.ppf(0.95), display.ax_
    at, least, _ = display.troughs["Unit"]
    assert at[[0, -1]] == pytest.approx([0.5, 2], abs=0.008)
    assert least == pytest.approx(2 * stats.norm.cdf(z / at) - 1, abs=0.035)  # 5 standard errors
    exact = 2 * stats.norm.cdf(z / display.values) - 1
    assert display.coverages["Unit"] == pytest.approx(exact, abs=0.12)
    assert display.widths["Unit"] == pytest.approx(2 * z / 5**0.5, rel=1e-5)
    assert display.troughs["Student"][1].mean() == pytest.approx(0.9, abs=0.005)  # no bias
    at, medians, errors = display.medians["Student"]
    exact = 2 * stats.t.ppf(0.95, 4) * at * np.sqrt(stats.chi2.median(4) / 20)
    assert medians == pytest.approx(exact, rel=0.25)
    assert 0.3 < ((medians - exact) / errors).std() < 2.5
    assert at[[0, -1]] == pytest.approx([0.5, 2], abs=0.008)
    assert (top.lines[-1].get_label(), top.lines[-1].get_ydata()[0]) == ("Nominal 90%", 0.9)
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("Coverage", "Parameter 1")
    axes = pyplot.subplots(1, 2)[1]
    assert display.plot(axes).ax_ is axes
    np.testing.assert_array_equal(axes[0].lines[1].get_ydata(), least)
    assert axes[0].get_xlabel() == "Parameter 1"


def test_coverage_is_of_one_output_at_the_level_that_is_drawn(three, sketch, monkeypatch):
    for name, size in ("_DRAWS", 150), ("_MEASURING", 100), ("_TYPICAL", 4000):
        monkeypatch.setattr(f"skgamma._plots.curves.{name}", size)

    def odd(X):
        ends = unit_spread(X)
        ends[:, 0], ends[:, 1, 1] = 9, np.inf
        return ends

    display = CoverageDisplay.from_estimator(
        three, {"Odd": odd, "Again": three}, along=0, output=1, confidence_level=0.5, xlabel="x"
    )
    assert display.coverages["Odd"].mean() == pytest.approx(0.95, abs=0.01)
    assert np.isinf(display.widths["Odd"]).all()
    assert display.ax_[1].lines[1].get_label() == "Odd (not drawn where infinite)"
    display.figure_.canvas.draw()
    X = normal_columns(three_means(4000, RNG(0)), 5, RNG(1))
    width = np.median(np.diff(three.predict_interval(X, confidence_level=0.5)[:, 1]))
    for name in "Gamma-minimax", "Again":
        assert np.median(display.medians[name][1]) == pytest.approx(width, rel=0.1)


@pytest.mark.parametrize(
    ("wrong", "error", "message"),
    [
        ({"others": [student]}, TypeError, "must be a dict"),
        ({"others": {"t": 3}}, TypeError, "ends of intervals"),
        ({"others": {"Mean": average}}, ValueError, "lower and then the upper"),
        ({"others": {"Two": lambda X: unit_spread(np.dstack([X, X]))}}, ValueError, "2 interval"),
        ({"confidence_level": 95}, ValueError, "confidence_level"),
        ({"output": 1}, ValueError, "output"),
        ({"along": lambda theta: theta}, ValueError, "one number"),
        ({"ax": "one"}, ValueError, "two Axes"),
    ],
)
def test_coverage_refuses_bad_arguments(spread, sketch, wrong, error, message):
    with pytest.raises(error, match=message):
        CoverageDisplay.from_estimator(spread, **wrong)
    assert not pyplot.get_fignums()


def test_coverage_needs_intervals():
    with pytest.raises(ValueError, match="no intervals"):
        CoverageDisplay.from_estimator(CoverageRegressor().fit([GIRDLED]))


def loosened(fit):
    """The estimate is 2, give or take the value. The fit at 1.5 failed."""
    values, estimates = np.array([0.5, 1, 1.5, 3]), np.array([2, 2, np.nan, 2])
    intervals = estimates[:, None] + values[:, None] * [-1, 1]
    return Sensitivity(values, estimates, intervals, values, values, [fit, fit, None, fit])


@pytest.mark.parametrize(
    ("value", "said"),
    [
        (0, ["Breakdown at 2", "Tested value, 0"]),
        (2.5, ["Tested value, 2.5: inside from the start"]),
        (9, ["Tested value, 9: outside every interval"]),
    ],
)
def test_a_breakdown_is_marked_only_where_there_is_one(spread, value, said):
    display = SensitivityDisplay.from_result(loosened(spread), value, xlabel="Bias").plot()
    assert legend(display) == ["Estimate of each fit", "90% interval", *said, "No fit"]
    assert (display.ax_.get_xlabel(), display.ax_.get_ylabel()) == ("Bias", "first")
    band = display.ax_.collections[0].get_paths()[0].vertices
    assert (*band.min(axis=0), *band.max(axis=0)) == (0.5, -1, 3, 5)
    if not value:
        assert display.breakdown == display.ax_.lines[1].get_xdata()[0] == 2


def test_a_sensitivity_of_several_outputs_needs_one_chosen(three):
    one, shifts = loosened(three), np.array([0, 0.5, 9])
    estimates, intervals = one.estimates[:, None] + shifts, one.intervals[:, None] + shifts[:, None]
    result = replace(one, estimates=estimates, intervals=intervals)
    display = SensitivityDisplay.from_result(result, output=1)
    assert display.breakdown == 2.5
    np.testing.assert_array_equal(display.intervals, one.intervals + 0.5)
    with pytest.raises(ValueError, match="output="):
        SensitivityDisplay.from_result(result)
    for display in SensitivityDisplay, SampleSizeDisplay:
        with pytest.raises(TypeError, match=r"skgamma\.planning"):
            display.from_result([three])


def plan_of(fit, measure="risk"):
    return SamplePlan(40, fit, 0.2, measure, np.array([20, 40, 60]), np.array([0.5, 0.19, 0.1]))


@pytest.mark.parametrize(
    ("measure", "name"),
    [
        ("risk", "Mean squared error, in the worst case"),
        ("width", "Median width of the 90% interval"),
    ],
)
def test_a_plan_marks_its_aim_and_its_size(spread, measure, name):
    display = SampleSizeDisplay.from_result(plan_of(spread, measure))
    fits, aim, size = display.ax_.lines
    assert fits.get_xydata().tolist() == [[20, 0.5], [40, 0.19], [60, 0.1]]
    assert (aim.get_ydata()[0], size.get_xdata()[0], display.ax_.get_ylabel()) == (0.2, 40, name)
    assert legend(display)[1:] == ["Aim, 0.2", "Chosen size, 40"]


def test_power_is_drawn_only_if_it_is_one_minus_the_risk(monkeypatch):
    def costs(miss, alarm):
        return lambda t: {"keep": miss * (first(t) > 0.5), "reject": alarm * (first(t) <= 0)}

    test = treatment(costs=costs(1, 0), null=lambda t: first(t) <= 0, level=0.2).fit()
    display = SampleSizeDisplay.from_result(plan_of(test))
    assert [*display.figures, display.aim] == pytest.approx([0.5, 0.81, 0.9, 0.8])
    assert display.ylabel.startswith("Power")
    for change in (
        {"estimand": costs(0.5, 0)},
        {"estimand": costs(1, 1)},
        {"constraints": [PriorMean(0, 0.1, of=first)]},
        {"level": None},
    ):
        with monkeypatch.context() as patch:
            patch.setattr(test, "_model", restated(test, **change))
            display = SampleSizeDisplay.from_result(plan_of(test))
        assert (display.aim, display.ylabel) == (0.2, "Expected cost, in the worst case")
