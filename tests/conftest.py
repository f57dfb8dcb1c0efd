import matplotlib
import pytest
import torch
from hypothesis import settings
from threadpoolctl import threadpool_limits

from skgamma import EntropyRegressor, GammaMinimaxRegressor, NewCategoriesRegressor
from skgamma.estimands import NewCategories
from skgamma.spaces import MultinomialSpace

from .problems import STRONG
from .seeds import SEED

IGNORE_CONVERGENCE = "ignore::sklearn.exceptions.ConvergenceWarning"

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def strong():
    """The paper's new-categories problem with its strong prior."""
    return GammaMinimaxRegressor(
        MultinomialSpace(1000),
        NewCategories(200),
        STRONG,
        sample_size=100,
        confidence_level=0.9,
        random_state=SEED,
    ).fit()


@pytest.fixture(scope="session")
def curve():
    return NewCategoriesRegressor(
        ratio=[2, 0.5, 1], sample_size=(2, 10**9), confidence_level=0.9, random_state=SEED
    ).fit()


@pytest.fixture(scope="session")
def entropy():
    return EntropyRegressor(sample_size=(2, 10**9), confidence_level=0.9, random_state=SEED).fit()


@pytest.fixture
def saved(tmp_path):
    def save(content, name="moths.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture
def hurried(monkeypatch):
    """Default fits and searches are cut short, for tests of whether code runs at all."""
    monkeypatch.setattr("skgamma.solvers._soft.effort._MOST_ROUNDS", 2)
    monkeypatch.setattr("skgamma._game.appraisal.DRAWS", 5000)
    monkeypatch.setattr("skgamma._evaluation.audit.AUDIT_DRAWS", 5000)


@pytest.fixture
def two_threads():
    """In every pool, so that a fit which left one thread behind would show."""
    before = torch.get_num_threads()
    with threadpool_limits(2):
        torch.set_num_threads(2)
        yield
    torch.set_num_threads(before)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep the tests of a costly fixture on one worker, so that it is made once."""
    for item in items:
        if item.get_closest_marker("rough") or "hurried" in item.fixturenames:
            item.add_marker(pytest.mark.filterwarnings(IGNORE_CONVERGENCE))
        for group in ({"strong"}, {"curve", "entropy"}, {"cluster"}, {"effect"}):
            if group & set(item.fixturenames):
                item.add_marker(pytest.mark.xdist_group(min(group)))
