"""The functions that the pinned pickles of applied analyses name. They must stay as they are."""

import numpy as np

PUPILS = {"school": list("abcde") * 6, "treated": np.arange(30) % 4 == 0}


def effect_and_spread(count, rng):
    return {"effect": rng.uniform(-3, 3, count), "spread": rng.uniform(0, 2, count)}


def modest(theta):
    return theta["effect"] + theta["spread"] < 4.5


def doses(theta, n, rng):
    dose = rng.random((len(theta["effect"]), n))
    noise = 0.1 + theta["spread"][:, None]
    return {"dose": dose, "response": rng.normal(theta["effect"][:, None] * dose, noise)}


def scores(theta, n, rng):
    schools = theta["spread"][:, None] * rng.normal(size=(len(theta["spread"]), 5))
    return {"score": rng.normal(np.outer(theta["effect"], PUPILS["treated"]) + np.tile(schools, 6))}


def patchy(theta, n, rng):
    data = rng.normal(theta, 1, (len(theta), n))
    data[:, 1:][rng.random((len(theta), n - 1)) < 0.3] = np.nan
    return data


def picture(theta, n, rng):
    return rng.normal(theta[:, :, None, None] * np.eye(n)[..., None], 1, (len(theta), n, n, 2))


def with_tensors(theta):
    return theta + theta.clone().normal_()


def no_effect(theta):
    return theta[:, 0] <= 0


def missed(theta):
    return {"keep": theta[:, 0] >= 0.8, "reject": 0}
