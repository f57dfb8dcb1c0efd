"""Users' labels and our figures, as text that is safe to print."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_SPACING = "\xa0\u202f\u3000\u200c\u200d"  # invisible, but part of a name's spelling


def printable(label: Any) -> str:
    """One line, with no codes that a terminal, a spreadsheet or a drawing would act on."""
    text = " / ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return "".join(one if one.isprintable() or one in _SPACING else " " for one in text)


def aligned(columns: Sequence[Sequence[str]], labels: int = 0) -> list[str]:
    """The lines of a table. The first columns hold `labels`, and stand to the left."""
    padded = []
    for at, column in enumerate(columns):
        pad, width = str.ljust if at < labels else str.rjust, max(map(len, column))
        padded.append([pad(cell, width) for cell in column])
    return list(map("  ".join, zip(*padded, strict=True)))


def describe(names: Sequence[str], point: np.ndarray) -> str:
    """The parameters of one point, by name if they have names."""
    if not names:
        return np.array2string(point, precision=6)
    return ", ".join(f"{name}={value:.6g}" for name, value in zip(names, point, strict=True))


def rounded_pvalue(p: float, floor: float) -> str:
    """Rounded up: to two decimals, or to one digit below 0.01."""
    if not p > 0:
        return "untested"
    digits = max(-math.floor(math.log10(p)), 2)
    return "<" * bool(p <= floor) + f"{math.ceil(round(p * 10**digits, 6)) / 10**digits:.{digits}f}"
