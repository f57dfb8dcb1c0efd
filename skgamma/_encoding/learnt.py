"""Encoding with a learnt summary, which improves on the start that the statistics give."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import torch

from .._host import plain_torch, seeded_torch
from .._modules import restore, weights_of
from .._spaces.backend import Sample
from .._summaries.pooling import OwnReader, Pooling, Reader, views
from .local import Gathered, LocalEncoder
from .rows import Rows

_FIRST, _WEIGHTS = "first.", "learnt."  # prefixes of the arrays
_NUMBERS = 32_768  # of data that are read at once, so that the layers' values stay in the cache


@dataclass
class LearntEncoder(LocalEncoder):
    """The statistics are encoded twice. The `first` encoding, with the raw data, is what the
    learnt summary reads. Its estimate and its last layer then join the statistics."""

    module: torch.nn.Module | None = None  # the user's own, untrained
    extra_cost = 3.0

    @classmethod
    def after(cls, first: LocalEncoder, module: torch.nn.Module | None) -> LearntEncoder:
        arrays = {_FIRST + name: values for name, values in first.arrays.items()}
        return replace(cls(**vars(first)), arrays=arrays, module=module)

    @property
    def first(self) -> LocalEncoder:
        parts = {item.name: getattr(self, item.name) for item in fields(LocalEncoder)}
        return replace(LocalEncoder(**parts), arrays=self._under(_FIRST))

    def _under(self, prefix: str) -> dict[str, np.ndarray]:
        return {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)}

    def _kept_arrays(self) -> dict[str, np.ndarray]:
        return {k: v for k, v in self.arrays.items() if k.startswith((_FIRST, _WEIGHTS))}

    def new_reader(self, shape: tuple[int, ...], generator: torch.Generator) -> Reader:
        """For observations of this shape, as `observed` gives the fewest of them."""
        self.arrays[_FIRST + "observed"], width = np.array(shape), self.first.width
        if self.module is not None:
            return OwnReader(width, shape, self.module, self.outputs, generator)
        return Pooling(width, shape, not self.summary.exchangeable, self.outputs, generator)

    def keep(self, reader: Reader) -> None:
        self.arrays |= {_WEIGHTS + name: values for name, values in weights_of(reader).items()}

    def observed(self, sample: Sample) -> np.ndarray:
        values = self.summary.observations(sample)
        assert values is not None
        if self.module is None:
            return views(values)
        same = values.size == sample.data.size  # a design or missing values add columns
        return (values.reshape(sample.data.shape) if same else values).astype(np.float32)

    def for_training(self, sample: Sample, targets: np.ndarray) -> Rows:
        """The rows on which a reader trains."""
        first = self.first
        rows = first.encode(sample, first.gather(sample), np.float32)
        raw = self.observed(sample).reshape(len(rows), -1)
        rows.inputs, rows.targets = np.hstack([rows.features, raw]), self.aims(targets)
        return rows

    @cached_property
    def _reader(self) -> Reader:
        with seeded_torch(0):
            shape = tuple(self.arrays[_FIRST + "observed"].tolist())
            reader = self.new_reader(shape, torch.Generator())
        restore(reader, self._under(_WEIGHTS))
        return reader

    def gather(self, sample: Sample, shared: bool = False) -> Gathered:
        first = self.first
        gathered = first.gather(sample)
        rows = first.encode(sample, gathered, np.float32)
        with plain_torch(), torch.no_grad():
            raw = self.observed(sample)
            step = max(_NUMBERS // raw[0].size, 1)
            parts = (torch.from_numpy(values).split(step) for values in (rows.features, raw))
            hidden = torch.cat(list(map(self._reader.hidden, *parts)))
            estimates = rows.offset + rows.scale * self._reader.head.output(hidden).numpy()
        kept = gathered.features[:, first.arrays["kept"]]
        features = np.hstack([kept, estimates, np.log(rows.scale), hidden.numpy()])
        return gathered._replace(features=features)

    def _note_idle(self, sample: Sample) -> None:
        """The first encoding has chosen among the statistics."""


def is_learnt(arrays: dict[str, np.ndarray]) -> bool:
    return _FIRST + "observed" in arrays
