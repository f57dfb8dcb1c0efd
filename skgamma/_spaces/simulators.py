"""A simulator in any of the forms that people have, called in one way."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils import check_output


def takes_tensors(simulator: Callable[..., Any]) -> bool:
    """Whether it is written as for sbi: it needs the parameters, and neither `n` nor `rng`."""
    try:
        arguments = list(inspect.signature(simulator).parameters.values())
    except (TypeError, ValueError):
        return False
    places = [a for a in arguments if a.kind not in (a.KEYWORD_ONLY, a.VAR_KEYWORD)]
    if hasattr(simulator, "forward"):  # a torch module
        return takes_tensors(simulator.forward)
    if not places or any(a.kind == a.VAR_POSITIONAL for a in places):
        return False
    optional = all(a.default is not a.empty for a in places[1:])
    return optional and not {"n", "rng"} & {a.name for a in places[1:]}


def check_arguments(simulator: Callable[..., Any]) -> None:
    try:
        signature = inspect.signature(simulator)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*range(1 if takes_tensors(simulator) else 3))
    except TypeError:
        raise TypeError(
            f"The simulator takes {signature}, but is called as simulator(theta, n, rng), with the "
            "parameters, the sample size and a NumPy generator; or, as for sbi, simulator(theta)."
        ) from None


def from_tensors(
    simulator: Callable[..., Any], theta: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """It makes one observation for each row, from the global generators of torch and NumPy."""
    import torch

    from .._host import seeded_globals

    rows = torch.from_numpy(np.repeat(np.atleast_2d(theta), n, axis=0).astype(np.float32))
    with seeded_globals(int(rng.integers(2**32))), torch.no_grad():
        found = simulator(rows) if theta.ndim == 2 else [simulator(row) for row in rows]
    shapes = [(len(rows), *[None] * axes) for axes in range(4)]
    data = check_output("The simulator", found, shapes, finite=False)
    each = () if data.shape[1:] == (1,) else data.shape[1:]
    if len(each) > 1 and n == 1:  # an image or a series
        raise ValueError(
            f"The simulator returns the shape {each} for each row. Wrap it as simulator(theta, n, "
            f"rng), with sample_size={each[0]}, and image=True or exchangeable=False."
        )
    return data.reshape(*theta.shape[:-1], n, *each)


def takes_rng(coarsen: Callable[..., Any]) -> bool:
    try:
        parameters = list(inspect.signature(coarsen).parameters.values())
    except ValueError:  # a compiled function, such as numpy.floor
        return False
    second = parameters[1] if len(parameters) > 1 else None
    return second is not None and (second.default is second.empty or second.name == "rng")
