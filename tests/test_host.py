"""A fit inside a program that has settings of its own, and within limits on memory."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import joblib
import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info

from .problems import normal_mean
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough

X = RNG(0).normal(size=(6, 5))


def with_dropout(**settings):
    module = torch.nn.Sequential(
        torch.nn.LazyLinear(8), torch.nn.Dropout(0.3), torch.nn.LazyLinear(1)
    )
    return normal_mean(network=module, **settings)


@pytest.mark.parametrize(
    "context",
    [
        torch.inference_mode,
        partial(torch.autocast, "cpu"),
        partial(joblib.parallel_config, backend="multiprocessing"),
        partial(joblib.parallel_config, require="sharedmem"),
    ],
    ids=["inference mode", "autocast", "multiprocessing", "shared memory"],
)
def test_the_hosts_settings_change_nothing(context):
    for model in normal_mean(confidence_level=0.8, n_jobs=2), with_dropout():
        expected = model.fit().predict(X)
        with context():
            found = pickle.loads(pickle.dumps(model.fit())).predict(X)
        np.testing.assert_array_equal(found, expected)


def test_fits_in_threads_repeat_and_leave_torch_as_it_was(two_threads):
    def state():
        pools = [pool["num_threads"] for pool in threadpool_info()]
        return torch.get_rng_state().tolist(), torch.get_num_threads(), pools

    def estimates(seed):
        return with_dropout(random_state=SEED + seed, max_iter=10).fit().predict(X)

    alone, before = [estimates(seed) for seed in range(3)], state()
    with ThreadPoolExecutor(3) as pool:
        np.testing.assert_array_equal(list(pool.map(estimates, range(3))), alone)
    assert state() == before


HUGE = """
import resource, warnings
import numpy as np
from skgamma import *
from skgamma.estimands import *
from skgamma.networks import *
from skgamma.solvers import *
from skgamma.spaces import *

def mean(space=BoundedSpace(0, 1), estimand=Mean(), **settings):
    settings = {"sample_size": 5, "max_iter": 1, **settings}
    return GammaMinimaxRegressor(space, estimand, **settings)

def box(sides):
    return BoundedSpace(0, np.ones(sides))

def wide(columns, parameters=1):
    return SampledSpace(
        lambda count, rng: rng.random((count, parameters)),
        lambda t, n, rng: rng.random((len(t), n, columns)),
    )

warnings.simplefilter("ignore")
mean(max_simulations=2000).fit()
with open("/proc/self/statm") as status:
    limit = int(status.read().split()[0]) * resource.getpagesize() + 3 * 2**30
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
for source in SOURCES:
    try:
        eval(source).fit()
        print(source, "fits")
    except ValueError as error:
        print(source, "is refused" if "limit" in str(error) or "must be" in str(error) else error)
"""
TOO_LARGE = [
    "mean(box(300))",
    "mean(box(1000))",
    "mean(box(10**6))",
    "mean(box(100), Covariance())",
    "mean(estimand=Cdf(np.linspace(0, 1, 10**6)))",
    "mean(wide(10**5), lambda t: t[:, 0])",
    "mean(wide(1, 10**6), lambda t: t[:, 0])",
    "mean(network=MLP((10**5, 10**5)))",
    "mean(network=MLP(10**7))",
    "mean(network=MLP((64,) * 10**6))",
    "mean(network=DeepSet(inner=10**7))",
    "mean(network=ELM(10**7))",
    "mean(sample_size=10**9)",
    "mean(grid_size=10**8)",
    "mean(grid_growth=10**8)",
    "mean(solver=SGDmax(batch_size=10**10))",
    "mean(solver=SGDmax(risk_draws=10**12))",
    "mean(solver=FictitiousPlay(batch_size=10**10))",
    "mean(solver=FictitiousPlay(risk_draws=10**6))",
    "mean(solver=FictitiousPlay(), network=ELM(10**4))",
    "mean(solver=FictitiousPlay(), grid_size=10**4, network=ELM(1000))",
    "mean(MultinomialSpace(10**12), Entropy())",
    "mean(MultinomialSpace(9), NewCategories(list(range(1, 10**5))))",
]


@pytest.mark.skipif(sys.platform != "linux", reason="it caps memory as Linux does")
@pytest.mark.accuracy
def test_a_size_that_memory_cannot_hold_is_refused():
    code = f"SOURCES = {TOO_LARGE!r}\n{HUGE}"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=400)
    assert printed.splitlines() == [f"{source} is refused" for source in TOO_LARGE]
