"""Keeps the host program's settings out of a fit, and a fit's out of the host program."""

from __future__ import annotations

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache

import numpy as np
import torch
from threadpoolctl import LibController, ThreadpoolController

from ._utils import jit

_GENERATOR = threading.RLock()  # torch has one generator for all threads


class _ThreadLimit:
    """Thread counts belong to the process, so the first caller notes them for the last."""

    def __init__(self) -> None:
        self.lock, self.torch_threads, self.blas_threads = threading.Lock(), 1, list[int]()
        self.callers: list[int] = []  # each thread, as often as it has entered

    def __enter__(self) -> None:
        with self.lock:
            if not self.callers:
                self.torch_threads = torch.get_num_threads()
                self.blas_threads = [library.num_threads for library in _blas()]
                _set_blas_threads([1] * len(self.blas_threads))
            self.callers.append(threading.get_ident())
            torch.get_num_threads()  # a thread's first call would undo the next line
            torch.set_num_threads(1)

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.callers.remove(threading.get_ident())
            if not self.callers:
                _set_blas_threads(self.blas_threads)
            if threading.get_ident() not in self.callers:
                torch.set_num_threads(self.torch_threads)


# The matrices are too small for threads to help, and results would depend on their number.
_ONE_THREAD = _ThreadLimit()


@cache
def _blas() -> list[LibController]:
    # Finding the libraries takes longer than a small predict.
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_blas_threads(counts: list[int]) -> None:
    for library, count in zip(_blas(), counts, strict=True):
        library.set_num_threads(count)
        # Otherwise only this thread could set it back, and another may be the last to leave.
        if hasattr(library, "clear_controlling_thread"):
            library.clear_controlling_thread()


@contextmanager
def plain_torch() -> Iterator[None]:
    """One thread, on the CPU, with gradients, and with no inference mode or mixed precision."""
    with (
        _ONE_THREAD,
        torch.inference_mode(False),
        torch.enable_grad(),
        torch.autocast("cpu", enabled=False),
        # A device context slows every call.
        nullcontext() if torch.empty(0).device.type == "cpu" else torch.device("cpu"),
    ):
        yield


@contextmanager
def seeded_torch(seed: int) -> Iterator[None]:
    """Lend torch's global generator, seeded, to a user's module or distribution."""
    with _GENERATOR, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Lend those of NumPy, Python and Numba too, to a function that draws from them."""
    with seeded_torch(seed):
        states = np.random.get_state(), random.getstate()  # noqa: NPY002
        np.random.seed(seed % 2**32)  # noqa: NPY002
        random.seed(seed)
        following = _seed_numba(seed % 2**32)
        try:
            yield
        finally:
            np.random.set_state(states[0])  # noqa: NPY002
            random.setstate(states[1])
            _seed_numba(following)


@jit
def _seed_numba(seed: int) -> int:
    """Its state cannot be saved, so this returns a seed with which the host's stream goes on."""
    following = np.random.randint(2**32)  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    return following
