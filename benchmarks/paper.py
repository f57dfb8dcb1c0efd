"""Reproduce the tables of Qiu and Luedtke: python benchmarks/paper.py"""

from __future__ import annotations

import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from common import (
    ENTROPY,
    FURTHER,
    NEW,
    PRIORS,
    START,
    classical,
    problem,
    recipe,
    report,
    summary,
    timed,
)
from joblib import Parallel, delayed
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skgamma import GammaMinimaxRegressor, audit
from skgamma.constraints import PriorMean
from skgamma.datasets import load_appalachian_plants
from skgamma.estimands import Mean
from skgamma.networks import DeepSet, KnowledgeNetwork, Linear
from skgamma.solvers import FictitiousPlay, SGDmax
from skgamma.spaces import BoundedSpace, Populations

Tables = dict[str, list[list[Any]]]
PLANTS = load_appalachian_plants()
# The paper's risk on the plants, then its Bayes risk, for the strong, weak and vague priors.
RISKS = {
    (NEW, "OSW"): [(265, 303), (265, 328), (265, 293)],
    (NEW, "SCL"): [(146, 159), (146, 184), (146, 124)],
    (NEW, "recipe"): [(18, 35), (17, 61), (24, 81)],
    (ENTROPY, "JVHW"): [(0.041, 0.035), (0.041, 0.028), (0.041, 0.031)],
    (ENTROPY, "recipe"): [(0.036, 0.021), (0.018, 0.024), (0.025, 0.016)],
}
ESTIMATES = {NEW: [57, 57, 58], ENTROPY: [4.709, 4.708, 4.703], "OSW": 72, "SCL": 51, "JVHW": 4.709}
SHORT = {
    "solver__n_steps": 600,
    "solver__n_steps_later": 40,
    "solver__risk_draws": 300,
    "max_iter": 680,
}
SMALL = {
    **SHORT,
    "solver__n_steps": 400,
    "max_iter": 480,
    "solver__risk_draws": 100,
    "grid_size": 100,
    "grid_growth": 50,
}
BOTH = ["Paper: risk", "Ours", "Paper: Bayes risk", "Ours"]
HEADERS = {
    "mean": ["Estimators", "Solver", "Paper: β0, β1", "Ours", "Paper: risk", "Ours", "Seconds"],
    "risks": ["Target", "Prior", "Estimator", *BOTH, "Steps", "Last fall", "Seconds"],
    "data": ["Target", "Estimator", "Paper", "Ours", "Steps", "Seconds"],
    "sensitivity": ["Changed", *BOTH, "Steps", "Seconds"],
    "worst": ["Target", "Prior", "Recipe's grid", "Recipe", "Default solver", "Its seconds"],
}


def fit(model: GammaMinimaxRegressor) -> int:
    """Fit, and return the CPU seconds. The recipe's wide gap is a result here, not a fault."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit()
    return round(time.process_time() - start)


def with_error(value: float, error: float) -> str:
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def risk(predict: Any, target: str, populations: Populations, weights: np.ndarray) -> str:
    """On 20,000 data sets that NumPy draws, so that the package's simulator plays no part."""
    rng, errors = np.random.default_rng(0), []
    for index, draws in enumerate(rng.multinomial(20_000, weights / weights.sum())):
        if draws:
            chances = populations[index].probabilities()[0]
            counts = rng.multinomial(100, chances, draws)
            new = (counts == 0) @ (1 - (1 - chances) ** FURTHER[100])
            errors.append(predict(counts) - (new if target == NEW else stats.entropy(chances)))
    losses = np.concatenate(errors) ** 2
    return with_error(losses.mean(), stats.sem(losses))


def both_risks(predict: Any, target: str, model: Any, paper: tuple[Any, Any]) -> list[Any]:
    plants = risk(predict, target, Populations(PLANTS), np.ones(1))
    bayes = risk(predict, target, model.prior_.support, model.prior_.weights)
    return [paper[0], plants, paper[1], bayes]


def last_fall(model: GammaMinimaxRegressor) -> str:
    """From the third quarter of the steps on the first grid to the fourth."""
    risks = [step["risk"] for step in model.history_[: model.solver.n_steps]]
    third, fourth = (part.mean() for part in np.array_split(risks, 4)[2:])
    return f"{1 - fourth / third:.1%}"


def simulation(target: str, prior: str, settings: dict[str, Any]) -> Tables:
    model, place = recipe(target, prior).set_params(**settings), list(PRIORS[target]).index(prior)
    seconds, rows = fit(model), []
    for name, predict in {**classical(target), "recipe": model.predict}.items():
        cost = [model.n_iter_, last_fall(model), seconds] if name == "recipe" else [""] * 3
        figures = both_risks(predict, target, model, RISKS[target, name][place])
        rows.append([target, prior, name, *figures, *cost])
    if not settings:
        figures = both_risks(lambda X: np.full(len(X), 47.5), target, model, ("", ""))
        rows.append([target, prior, "always 47.5", *figures, "", "", ""])
    default = GammaMinimaxRegressor(**problem(target, prior))
    seconds = fit(default)
    found = [audit(each, **problem(target, prior)) for each in (model, default)]
    worst = [with_error(result.risk, result.std_error) for result in found]
    own = model.history_[-1]["larger_grid_risk"]
    return {"risks": rows, "worst": [[target, prior, own, *worst, seconds]]}


def analysis(target: str, prior: str) -> Tables:
    """The standard error is that of one fit, from its spread over three seeds."""
    place, rows = list(PRIORS[target]).index(prior), []
    for name, predict in classical(target, 1008).items() if place == 0 else ():
        rows.append([target, name, str(ESTIMATES[name]), f"{predict(PLANTS)[0]:.4g}", "", ""])
    models = [recipe(target, prior, 1008).set_params(**SMALL, random_state=s) for s in range(3)]
    seconds = [fit(model) for model in models]
    estimates = [model.predict(PLANTS)[0] for model in models]
    ours = with_error(np.mean(estimates), np.std(estimates, ddof=1))
    paper = str(ESTIMATES[target][place])
    return {
        "data": [*rows, [target, f"recipe, {prior}", paper, ours, models[0].n_iter_, seconds[0]]]
    }


def sensitivity(name: str, settings: dict[str, Any], paper: tuple[float, float]) -> Tables:
    model = recipe(NEW, "strong").set_params(**{**SHORT, **settings})
    seconds = fit(model)
    figures = both_risks(model.predict, NEW, model, paper)
    return {"sensitivity": [[name, *figures, model.n_iter_, seconds]]}


def other_start() -> np.ndarray:
    """173 categories with 61 new ones expected, which is all that the paper says of it."""
    shapes = np.r_[START, np.ones(27)] ** np.linspace(0, 2, 401)[:, None]
    return shapes[np.argmin(np.abs(summary(Populations(shapes), NEW, 100) - 61))]


def mean(name: str, network: Any, solver: Any, paper: str) -> Tables:
    """The risk is exact: the least favourable prior is a beta law on coins."""
    model = GammaMinimaxRegressor(
        BoundedSpace(0, 1),
        Mean(),
        [PriorMean(0.3, 0.3)],
        sample_size=10,
        network=network,
        solver=solver,
        grid_size=200,
        random_state=0,
    )
    seconds, heads = fit(model), np.arange(11)
    a, b = 0.3 * 10**0.5, 0.7 * 10**0.5
    chances, posterior = stats.betabinom.pmf(heads, 10, a, b), stats.beta(a + heads, b + 10 - heads)
    estimates = model.predict(np.tri(11, 10, -1))
    bayes = chances @ ((estimates - posterior.mean()) ** 2 + posterior.var())
    slope, intercept = np.polyfit(heads / 10, estimates, 1, w=chances**0.5)
    ours = [f"{intercept:.3f}, {slope:.3f}", 0.012, f"{bayes:.5f}"]
    return {"mean": [[name, type(solver).__name__, paper, *ours, seconds]]}


def main() -> None:
    settings = [(target, prior) for target in PRIORS for prior in PRIORS[target]]
    descent = SGDmax(batch_size=50, n_steps=2000, atol=1e-4, rtol=0)
    play = FictitiousPlay(n_steps=10_000, atol=1e-4, rtol=0)
    knowledge = KnowledgeNetwork([partial(np.mean, axis=1)], 10, activation="relu")
    deep_set = DeepSet(10, inner=(10, 5), activation="relu")
    jobs = [
        *(delayed(simulation)(*s, {} if s == (NEW, "strong") else SHORT) for s in settings),
        *(delayed(analysis)(*s) for s in settings),
        delayed(sensitivity)("Start", {"solver__grid__start": other_start()}, (19, 44)),
        delayed(sensitivity)("Grid size", {"grid_size": 500, "grid_growth": 500}, (15, 34)),
        delayed(sensitivity)("Network", {"network__hidden": (100, 100)}, (17, 38)),
        delayed(mean)("linear", Linear(), descent, "0.072, 0.763"),
        delayed(mean)("knowledge network", knowledge, descent, "0.071, 0.767"),
        delayed(mean)("deep set", deep_set, descent, "none"),
        delayed(mean)("linear", Linear(), play, "0.072, 0.760"),
    ]
    seconds, results = timed(lambda: Parallel(2, batch_size=1, verbose=20)(jobs))
    for name, header in HEADERS.items():
        report(f"paper_{name}", header, [row for part in results for row in part.get(name, [])])
    print(f"\n{seconds / 60:.0f} minutes in all")


if __name__ == "__main__":
    main()
