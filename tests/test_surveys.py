"""Surveys: the space, its simulator, and the estimator."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from skgamma import SurveyRegressor, audit
from skgamma._counts.statistics import incidence
from skgamma._counts.statistics.profile import TAIL, TAIL_MASS
from skgamma._spaces.backend import Needs
from skgamma._spaces.base import backend_of
from skgamma.baselines import inext_incidence
from skgamma.constraints import PriorProbability
from skgamma.estimands import NewSpecies, Richness
from skgamma.spaces import Communities, IncidenceSpace

from .seeds import RNG, SEED

CHANCES = -np.expm1(-0.05 * stats.lognorm(1.5).ppf((np.arange(150) + 0.5) / 150))
BLOCKS = np.array([0.9, 0.2, 0.03, 0.004]), np.array([3, 10, 40, 100])


def surveyed(count, units, more, rng, unevenness=0.0):
    """Surveys of plots that differ in richness, and the new species in further plots."""
    richness = rng.lognormal(0, unevenness, (count, units + more, 1))
    plots = rng.random((count, units + more, len(CHANCES))) > (1 - CHANCES) ** richness
    seen = plots[:, :units]
    return seen, (plots[:, units:].any(axis=1) & ~seen.any(axis=1)).sum(axis=1)


def simulated(units, count, needs):
    backend = backend_of(IncidenceSpace(153))
    point = backend.store(Communities(*BLOCKS, unevenness=0.7), "the test")
    return backend.simulate(point, np.array([count]), units, 0, "own", needs)


def test_a_profile_by_hand():
    table = np.array([[1, 7, 1, 0, 0], [1, 0, 0, 0, 0], [1, 0, 0, 2, 0]])
    for form in table, sparse.csr_array(table):
        profile = incidence.read_survey(form, 0)
        assert profile[:4].tolist() == [6, 3, 0, 1]
        assert profile[incidence.UNITS :] == pytest.approx([3, np.var([3, 1, 2]) / 4, 1])


@pytest.mark.parametrize("units", [2, 9, 40, 100])
def test_the_fast_simulator_matches_the_binomial_law_and_whole_tables(units):
    fast, whole = simulated(units, 4000, Needs()), simulated(units, 600, Needs(data=True))
    law = stats.binom.pmf(np.arange(1, 11)[:, None], units, BLOCKS[0]) @ BLOCKS[1]
    assert fast.profiles[:, 1:TAIL].mean(axis=0) == pytest.approx(law, rel=0.03, abs=0.08)
    columns = [0, TAIL, TAIL_MASS, incidence.UNEVENNESS, incidence.UNIQUE_PAIRS]
    means = [sample.profiles[:, columns].mean(axis=0) for sample in (fast, whole)]
    assert means[0] == pytest.approx(means[1], rel=0.15, abs=0.05)
    assert fast.profiles[:, 1].std() == pytest.approx(whole.profiles[:, 1].std(), rel=0.15)
    expected = BLOCKS[1] @ ((1 - BLOCKS[0]) ** units * (1 - (1 - BLOCKS[0]) ** 20))
    assert NewSpecies(20).value(Communities(*BLOCKS, 0.7), units) == pytest.approx(expected)
    for sample in fast, whole:
        more = np.tile([0.0, 20.0], (len(sample.sizes), 1))
        assert sample.realized(more).mean(axis=0) == pytest.approx([0, expected], rel=0.06)


def test_points_stay_in_the_space():
    space, rng = IncidenceSpace(30), RNG(0)
    for points in space.draw(300, rng), space.typical(300, rng):
        for _ in range(5):
            assert 1 <= points.n_categories.min() <= points.n_categories.max() <= 30
            assert (points.total(lambda p: (p > 0) & (p <= 1)) == points.n_categories).all()
            points = space.neighbours(points, np.ones(300), rng)


@pytest.mark.parametrize(("units", "unevenness"), [(8, 0), (20, 0), (20, 1)])
def test_it_beats_inext_and_covers(units, unevenness):
    surveys, truth = surveyed(400, units, 2 * units, RNG(0), unevenness)
    model = SurveyRegressor(ratio=2, confidence_level=0.9).fit(surveys)
    errors = np.array([model.predict(surveys), inext_incidence(surveys, 2 * units)]) - truth
    assert np.divide(*np.mean(errors**2, axis=1)) < 0.95
    lower, upper = model.predict_interval(surveys).T
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.86


def error_ratio(chances, units, count):
    """Our squared error over iNEXT's, for twice as many further units."""
    rng, surveys, truth = np.random.default_rng(0), [], []
    for _ in range(count):
        plots = rng.random((3 * units, len(chances))) < chances
        seen = plots[:units].any(axis=0)
        surveys.append(plots[:units, seen])
        truth.append(plots.any(axis=0).sum() - seen.sum())
    ours = SurveyRegressor(ratio=2).fit(surveys).predict(surveys)
    errors = np.array([ours, inext_incidence(surveys, 2 * units)]) - truth
    return np.divide(*np.mean(errors**2, axis=1))


def test_a_very_rich_survey_sheds_the_bias_of_inext():
    """The tail is long, like that of a book's words."""
    assert error_ratio(-np.expm1(-300 / np.arange(4, 15_004) ** 1.2), 16, 60) < 0.2


@pytest.mark.parametrize(("species", "rarest", "units"), [(12, 0.15, 8), (15, 0.05, 20)])
def test_it_beats_inext_on_a_short_list_of_species(species, rarest, units):
    assert error_ratio(np.geomspace(rarest, 0.9, species), units, 600) < 1


def test_bunched_uniques_widen_the_interval():
    common = RNG(0).random((10, 40)) < 0.25
    spread, bunched = np.tile(np.eye(10), 3), np.eye(10, 1) * np.ones(30)
    surveys = [np.hstack([common, uniques]) for uniques in (spread, bunched)]
    ends = SurveyRegressor(confidence_level=0.9).fit(surveys).predict_interval(surveys)
    assert np.ptp(ends[1]) > 1.3 * np.ptp(ends[0])


def test_every_form_of_table_gives_the_same():
    table = surveyed(1, 15, 0, RNG(0))[0][0]
    counters = [Counter(np.flatnonzero(unit).tolist()) for unit in table]
    forms = [
        table,
        3 * table,
        sparse.csr_array(table),
        pd.DataFrame(table),
        table.tolist(),
        counters,
    ]
    forms += [table[::-1, ::-1], table[:, table.any(axis=0)]]
    model = SurveyRegressor([0, 30, 5]).fit(forms)
    answers = model.predict(iter(forms))
    assert answers == pytest.approx(np.tile(answers[0], (len(forms), 1)))
    assert 0 == answers[0, 0] < answers[0, 2] < answers[0, 1]
    for form in forms:
        with pytest.raises(ValueError, match=r"wrap its table: pass \[table\]"):
            model.predict(form)


def test_extreme_surveys_get_sensible_answers():
    surveys = [np.zeros((5, 3)), np.ones((2, 4)), np.eye(2), sparse.eye(100_000, format="csr")]
    model = SurveyRegressor(confidence_level=0.9).fit(surveys)
    new, (lower, upper) = model.predict(surveys), model.predict_interval(surveys).T
    assert (np.diff([0 * new, lower, new, upper], axis=0) >= 0).all()
    assert new[0] < 1
    assert new[-1] == pytest.approx(100_000, rel=0.05)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([[1, 0, 2]], "Survey 1 has 1 unit"),
        ([[1, 0], [-1, 1]], "In survey 1: .*row 1"),
        (sparse.eye(100_001, format="csr"), "past the limit"),
    ],
)
def test_a_bad_survey_is_named(second, message):
    with pytest.raises(ValueError, match=message):
        SurveyRegressor().fit([np.eye(3), second])


@pytest.mark.accuracy
@pytest.mark.rough
def test_true_knowledge_cuts_the_error():
    surveys, truth = surveyed(400, 8, 80, RNG(0))
    knowledge = [PriorProbability(130, 170, 0.95, of=Richness())]
    rough = {"max_iter": 20, "max_simulations": 100_000, "random_state": SEED}
    informed = SurveyRegressor(80, constraints=knowledge, sample_size=8, **rough).fit()
    plain = SurveyRegressor(80).fit(surveys)
    errors = np.array([informed.predict(surveys), plain.predict(surveys)]) - truth
    assert np.divide(*np.mean(errors**2, axis=1)) < 0.6
    assert "species" in repr(informed.prior_)


def test_audit_finds_the_known_worst_case_of_guessing_none():
    """Four species that are all new with chance (1 - p)^2 (1 - (1 - p)^2), which peaks at 1/4."""
    problem = {"model_space": IncidenceSpace(4), "estimand": NewSpecies(2), "sample_size": 2}
    settings = {**problem, "max_simulations": 15_000, "random_state": SEED}
    found = audit(lambda X: np.zeros(len(X)), loss="absolute_error", **settings)
    assert found.risk == pytest.approx(4 / 4, rel=0.12)
    assert 0 < audit(SurveyRegressor(2, sample_size=2).fit(), **settings).risk < 16
