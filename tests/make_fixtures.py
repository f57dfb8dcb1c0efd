"""Add what is missing to the pinned signatures and pickles: python -m tests.make_fixtures

Pickles are added only with --pickles, when a format is released.

Nothing that is already there is rewritten, since it stands for what users have.
"""

import inspect
import json
import pickle
import sys
from functools import partial
from pathlib import Path

import numpy as np

import skgamma
from skgamma import (
    CoverageRegressor,
    DiversityRegressor,
    EntropyRegressor,
    GammaMinimaxClassifier,
    GammaMinimaxRegressor,
    NewCategoriesRegressor,
    SurveyRegressor,
    baselines,
)
from skgamma._fitted.formats import FORMAT
from skgamma._intervals.family import Intervals
from skgamma.constraints import Contamination, PriorMean, PriorMoment, PriorProbability
from skgamma.estimands import Cdf, Covariance, Entropy, Evenness, Mean, Richness
from skgamma.networks import ELM, MLP, DeepSet, KnowledgeNetwork, Linear, Trainer
from skgamma.solvers import FictitiousPlay, GDmax, MCMCGrid, SGDmax
from skgamma.spaces import BoundedSpace, MultinomialSpace, SampledSpace, TableSpace
from skgamma.summaries import Learnt

from . import analyses
from .problems import (
    decades,
    first,
    lifetimes,
    normal,
    normal_columns,
    regret,
    sample_mean,
    standard,
    symmetric,
    three_means,
    trial,
)

FIXTURES, SIGNATURES = Path(__file__).parent / "fixtures", Path(__file__).parent / "signatures.json"


def public_signatures():
    """Each public callable's parameters, as [name, kind, default]."""
    found = {name: getattr(skgamma, name) for name in skgamma.__all__}
    for name, module in list(found.items()):
        if inspect.ismodule(module):
            found |= {f"{name}.{item}": getattr(module, item) for item in module.__all__}
    for name, item in list(found.items()):
        for method, value in inspect.getmembers(item) if inspect.isclass(item) else ():
            ours = (getattr(value, "__module__", None) or "").startswith("skgamma")
            if ours and not method.startswith("_") and not inspect.isclass(value):
                found[f"{name}.{method}"] = value
    del found["solvers.Match"]  # users call its methods, but never construct it
    return {
        name: [
            [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(item).parameters.values()
        ]
        for name, item in found.items()
        if callable(item) and not (inspect.isclass(item) and issubclass(item, Warning))
    }


def first_estimators():
    """The first release's estimators, and between them every kind of its saved state."""
    rng, tiny = np.random.default_rng(0), {"grid_size": 8, "grid_growth": 0, "random_state": 0}
    quick = {**tiny, "max_iter": 4}
    counts = [[9, 4, 2, 1, 1, 1, 1, 1], [14, 3, 3], [1] * 20]
    bounded, box = rng.random((3, 6)), rng.random((3, 6, 2))
    ragged = [rng.uniform(-1, 1, n) for n in (4, 6, 8)]
    ready = {"sample_size": (20, 60), "confidence_level": 0.9, "max_simulations": 50_000, **quick}
    unit, square = BoundedSpace(0, 1), BoundedSpace([0, 0], [1, 1])
    series = SampledSpace(symmetric, normal, bounds=(-1, 1), exchangeable=False)
    knowledge = [PriorMean(0.5, 0.9, of=Evenness()), PriorProbability(5, 40, 0.9, of=Richness())]

    def general(space, estimand, constraints=None, n=6, **settings):
        return GammaMinimaxRegressor(
            space, estimand, constraints, sample_size=n, **quick, **settings
        )

    return {
        "new_categories": (
            NewCategoriesRegressor(ratio=[1, 2], realized=True, **{**ready, "sample_size": 20}),
            counts,
        ),
        "entropy": (EntropyRegressor(base=2, contamination=1, **ready), [*counts, [30, 12, 2, 1]]),
        "series": (
            general(series, first, [PriorMoment(2, high=0.5)], (4, 8), network=MLP(4)),
            ragged,
        ),
        "box": (general(square, Covariance(), network=MLP(4), confidence_level=0.8), box),
        "deep_set": (
            general(unit, Cdf([0.3, 0.6]), n=(4, 8), network=DeepSet(4, inner=3)),
            bounded,
        ),
        "linear": (general(unit, Mean(), network=Linear(), solver=GDmax()), bounded),
        "mixture": (
            general(unit, Mean(), network=ELM(3), solver=FictitiousPlay(output="mixture")),
            bounded,
        ),
        "positive": (
            general(
                BoundedSpace(1, 2), Mean(), [Contamination(1)], network=MLP(4), loss="quantile"
            ),
            bounded + 1,
        ),
        "knowledge": (
            general(
                MultinomialSpace(50),
                Entropy(),
                knowledge,
                20,
                network=KnowledgeNetwork([baselines.chao_shen], 4),
                solver=SGDmax(grid=MCMCGrid()),
            ),
            counts,
        ),
    }


def later_estimators():
    """The estimators and the kinds of saved state that came with format 2."""
    rng, counts = np.random.default_rng(0), [[9, 4, 2, 1, 1, 1, 1, 1], [14, 3, 3], [1] * 20]
    tiny = {"grid_size": 8, "grid_growth": 0, "max_iter": 4, "random_state": 0}
    level, small = {"sample_size": 20, "confidence_level": 0.9}, {"network": MLP(4), **tiny}
    surveys, line = rng.poisson(0.3, (2, 20, 9)), rng.normal(size=(3, 6))
    space = SampledSpace(symmetric, normal, bounds=(-1, 1))
    means = SampledSpace(three_means, normal_columns, bounds=(-1, 1))
    table = SampledSpace(three_means, trial, exchangeable=False)
    richness = [PriorProbability(5, 40, 0.9, of=Richness())]
    capped = {"baseline": sample_mean, "max_risk_ratio": 3, **small}
    return {
        "packaged_new": (NewCategoriesRegressor(ratio=[1, 2], **level), counts),
        "packaged_entropy": (EntropyRegressor(**level), counts),
        "packaged_diversity": (DiversityRegressor(2, size=[10, 50], **level), counts),
        "packaged_coverage": (CoverageRegressor(**level), counts),
        "packaged_survey": (SurveyRegressor(10, **level), surveys),
        "informed_survey": (
            SurveyRegressor(10, constraints=richness, sample_size=20, **tiny),
            surveys,
        ),
        "classifier": (
            GammaMinimaxClassifier(
                space, regret, classes=["wait", "treat"], sample_size=6, **small
            ),
            line,
        ),
        "capped": (GammaMinimaxRegressor(space, first, sample_size=6, **capped), line),
        "shared": (
            GammaMinimaxRegressor(means, np.copy, sample_size=2, **small),
            rng.normal(size=(3, 2, 3)),
        ),
        "regression": (
            GammaMinimaxRegressor(table, first, sample_size=30, **small),
            trial(three_means(3, rng), 30, rng),
        ),
    }


def applied_estimators():
    """The estimators and the kinds of saved state that came with format 3."""
    rng, tiny = np.random.default_rng(0), {"grid_size": 8, "grid_growth": 0, "max_iter": 4}
    line, points = rng.normal(size=(3, 6)), analyses.effect_and_spread(3, rng)
    theta = symmetric(1000, rng)
    table = TableSpace(theta.astype(np.float32), normal(theta, 6, rng).astype(np.float32))

    def fit(space, estimand=first, n=6, **settings):
        return GammaMinimaxRegressor(
            space, estimand, sample_size=n, random_state=0, **{**tiny, **settings}
        )

    def named(simulator, **settings):
        bounds = {"effect": (-3, 3), "spread": (0, 2)}
        return SampledSpace(analyses.effect_and_spread, simulator, bounds=bounds, **settings)

    def plain(simulator=normal, **settings):
        return SampledSpace(symmetric, simulator, bounds=(-1, 1), **settings)

    test = GammaMinimaxClassifier(
        plain(), analyses.missed, null=analyses.no_effect, level=0.1, sample_size=6, random_state=0
    )
    learnt = {"summaries": Learnt(n_steps=20), "trainer": Trainer(optimizer__weight_decay=0.1)}
    return {
        "named": (
            fit(named(analyses.doses, where=analyses.modest), ["effect", "spread"]),
            analyses.doses(points, 6, rng),
        ),
        "design": (
            fit(
                named(analyses.scores, design=analyses.PUPILS, groups="school"),
                "effect",
                None,
                confidence_level=0.9,
            ),
            analyses.scores(points, 30, rng),
        ),
        "missing": (
            fit(plain(analyses.patchy, allow_nan=True)),
            analyses.patchy(theta[:3], 6, rng),
        ),
        "image": (
            fit(plain(analyses.picture, image=True), max_simulations=8000),
            analyses.picture(theta[:3], 6, rng),
        ),
        "learnt_series": (fit(plain(exchangeable=False), **learnt), line),
        "own_summary": (fit(plain(on_error="redraw"), summaries=sample_mean), line),
        "tensors": (fit(plain(analyses.with_tensors)), line),
        "relative": (fit(plain(), baseline=sample_mean, relative_to="baseline"), line),
        "level": (test.set_params(**tiny), line),
        "table": (fit(table, n=None, confidence_level=0.9), line),
        "without_table": (fit(table, n=None), line),
    }


def inferring_estimators():
    """The kinds of saved state that came with format 4."""
    rng, space = np.random.default_rng(0), SampledSpace(symmetric, normal, bounds=(-1, 1))
    tiny = {"grid_size": 8, "grid_growth": 0, "max_iter": 4, "random_state": 0}
    both = GammaMinimaxRegressor(
        SampledSpace(three_means, normal_columns), np.copy, confidence_level=0.9, **tiny
    )
    test = GammaMinimaxClassifier(
        space, analyses.missed, null=analyses.no_effect, level=0.1, **tiny
    )
    return {
        "joint": (both.set_params(sample_size=(3, 4)), rng.normal(size=(3, 4, 3))),
        "level_by_size": (test.set_params(sample_size=(5, 7)), rng.normal(size=(3, 6))),
    }


def pivoting_estimators():
    """The kinds of saved state that came with format 5."""
    rng, space = np.random.default_rng(0), SampledSpace(symmetric, normal, bounds=(-1, 1))
    tiny = {"grid_size": 8, "grid_growth": 0, "max_iter": 4, "random_state": 0}
    tiny |= {"confidence_level": 0.9, "sample_size": 4}
    known, X = [PriorMoment(2, high=0.05)], rng.normal(size=(3, 4))
    unbounded = SampledSpace(standard, normal)
    positive = SampledSpace(decades, lifetimes, bounds=(0.1, 100), exchangeable=False)
    informed = partial(GammaMinimaxRegressor, space, first, known, **tiny)
    return {
        "unequal_tails": (informed(), X),
        "average": (informed(calibration="average"), X),
        "open_ends": (GammaMinimaxRegressor(unbounded, first, **tiny), X + np.c_[[0, 3, -3]]),
        "rounded": (GammaMinimaxRegressor(positive, first, **tiny), np.round(X**2, 1)),
    }


def estimators_of(version):
    """Every kind of estimator that this format could hold."""
    kinds = [first_estimators, later_estimators, applied_estimators, inferring_estimators]
    kinds = [*kinds, pivoting_estimators][:version]
    return {name: pair for kind in kinds for name, pair in kind().items()}


def answers(model, X):
    names = ["worst_case_risk_", "bayes_risk_", "minimax_lower_estimate_", "n_iter_"]
    found = {"predict": getattr(model, "predict_proba", model.predict)(X)}
    if model.stop_reason_ != "packaged":  # those figures are searched for, not saved
        found |= {name: getattr(model, name) for name in names}
        found["prior_mean"] = model.prior_.weights @ model.prior_.estimand
    if model.worst_risk_ratio_ is not None:
        found["worst_risk_ratio_"] = model.worst_risk_ratio_
    if getattr(model, "level", None) is not None:
        found["size_"] = model.size_
    if model.confidence_level is not None:
        found["predict_interval"] = model.predict_interval(X)
    if isinstance(getattr(model._model, "intervals", None), Intervals):
        found["limits"] = model.predict_interval(X, alternative="less", simultaneous=True)
        if model._model.intervals.calibration != "average":
            upper = found["predict_interval"][..., 1]
            found["pvalue"] = model.pvalue(X, 0.9 * np.where(upper < np.inf, upper, 1))
    return {name: np.asarray(value).tolist() for name, value in found.items()}


if __name__ == "__main__":
    pinned = json.loads(SIGNATURES.read_text()) if SIGNATURES.exists() else {}
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (public_signatures() | pinned).items()]
    SIGNATURES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if "--pickles" not in sys.argv:
        sys.exit()
    for name, (model, X) in estimators_of(FORMAT).items():
        path = FIXTURES / f"format{FORMAT}_{name}.pickle"
        if not path.exists():
            model = model.fit().without_table() if name == "without_table" else model.fit()
            path.write_bytes(pickle.dumps(model))
            record = json.dumps({"X": X, **answers(model, X)}, default=np.ndarray.tolist)
            path.with_suffix(".json").write_text(record + "\n")
