"""A simulator in any of the forms that people have, called in one way."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from functools import partial
from inspect import Parameter
from typing import Any

import numpy as np

from .._utils import check_output

_SIZE = re.compile(r"^(n|m|k|t)$|^n_|^num|size|obs|sample|length|count", re.IGNORECASE)


class Simulator:
    """A user's function, whose signature is read once, since that can cost more than a call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.places, self.named = _arguments(function)
        self.takes_tensors, self.keywords = self._takes_tensors(), self._keywords()

    def _takes_tensors(self) -> bool:
        """Whether it is written as for sbi: it needs the parameters, and has no place for `n`."""
        places = self.places
        needed = [
            a for a in self.named.values() if a.default is a.empty and a.kind != a.VAR_KEYWORD
        ]
        if not places or any(a is not places[0] for a in needed):
            return False
        options = [a.name for a in places[1:]]
        if "rng" in options:
            return "n" not in options and not _may_be_a_size(places[1])
        return options[:1] != ["n"]

    def _keywords(self) -> tuple[str, ...]:
        """Which of `n` and `rng` go by name, because the simulator has them in other places."""
        usual, named = [a.name for a in self.places[1:3]], self.named
        if "rng" not in named or (usual[1:] == ["rng"] and (usual[0] == "n" or "n" not in named)):
            return ()
        return ("n", "rng") if "n" in named else ("rng",)

    def __call__(self, theta: Any, n: int, rng: np.random.Generator) -> Any:
        given = {"n": n, "rng": rng}
        named = {name: given.pop(name) for name in self.keywords}
        return self.function(theta, *given.values(), **named)

    def check_arguments(self) -> None:
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            return
        named = {} if self.takes_tensors else dict.fromkeys(self.keywords)
        try:
            signature.bind(*range(1 if self.takes_tensors else 3 - len(named)), **named)
        except TypeError:
            raise TypeError(
                f"The simulator takes {signature}, but is called as simulator(theta, n, rng), with "
                "the parameters, the sample size and a NumPy generator; or, as for sbi, "
                "simulator(theta)."
            ) from None

    def check_options(self) -> None:
        """Refuse to hand the sample size or the generator to what may be an option of the model."""
        places = [] if self.takes_tensors else self.places
        for at, argument in enumerate(places[1 : 3 - len(self.keywords)]):
            if argument.default is argument.empty:
                continue
            sized = _may_be_a_size(argument) and _SIZE.search(argument.name)
            if isinstance(argument.default, float | str) if at else not sized:
                name, what = ("rng", "a generator") if at else ("n", "the sample size")
                raise TypeError(
                    f"The simulator's argument {argument} would be given {what}. If that is meant, "
                    f"name it {name}. If it is an option, put it after n and rng, or after a *."
                )

    def from_tensors(self, theta: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        """It makes one observation for each row, from the global generators of torch and NumPy."""
        import torch

        from .._host import seeded_globals

        simulator = self.function
        if getattr(self.named.get("rng"), "default", 0) is None:
            simulator = partial(simulator, rng=rng)
        rows = torch.from_numpy(np.repeat(np.atleast_2d(theta), n, axis=0).astype(np.float32))
        with seeded_globals(int(rng.integers(2**32))), torch.no_grad():
            found = simulator(rows) if theta.ndim == 2 else [simulator(row) for row in rows]
        shapes = [(len(rows), *[None] * axes) for axes in range(4)]
        data = check_output("The simulator", found, shapes, finite=False)
        each = () if data.shape[1:] == (1,) else data.shape[1:]
        if len(each) > 1 and n == 1:  # an image or a series
            raise ValueError(
                f"The simulator returns the shape {each} for each row. Wrap it as simulator(theta, "
                f"n, rng), with sample_size={each[0]}, and image=True or exchangeable=False."
            )
        return data.reshape(*theta.shape[:-1], n, *each)


def _arguments(simulator: Callable[..., Any]) -> tuple[list[Parameter], dict[str, Parameter]]:
    """Those that can be given by place, and all by name. Neither, if they cannot be told."""
    try:
        named = dict(inspect.signature(getattr(simulator, "forward", simulator)).parameters)
    except (TypeError, ValueError):
        return [], {}
    places = [a for a in named.values() if a.kind not in (a.KEYWORD_ONLY, a.VAR_KEYWORD)]
    return ([], {}) if any(a.kind == a.VAR_POSITIONAL for a in places) else (places, named)


def _may_be_a_size(argument: Parameter) -> bool:
    return argument.name != "rng" and type(argument.default) in (int, type(None))


def takes_rng(coarsen: Callable[..., Any]) -> bool:
    """One that is compiled, such as numpy.floor, does not."""
    return any(a.default is a.empty or a.name == "rng" for a in _arguments(coarsen)[0][1:2])
