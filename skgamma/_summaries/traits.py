"""What every simulated data set shares in a column, and which of a user's data sets lack it.

A trait is whole numbers, a few codes, a sign or a limit. Where the order of observations counts,
each place has traits too; and of two columns of counts, one may never exceed the other. Data has
the shape (rows, observations, columns), with NaN for a missing value.

A trait is *firm* if the pilot would surely have broken it, could it be broken. Any other may hold
by chance, so it counts only if many of a call's data sets break it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

_ROUNDING = 1e-6  # of a value's size, or of a whole number: what single precision may change
_REACHED = 10  # data sets that must hold an extreme or a code, for it to be a trait
_FIRM = 20  # data sets that would have passed an extreme, had the tail gone on as it ends
_MANY = 0.05  # the share of a call's data sets that must break a trait which is not firm
_MOST_CODES, _CODE_SLACK = 12, 0.02  # the slack is a share of the least gap between two codes
_MOST_PAIRED, _MOST_PLACES = 6, 1000  # columns that are compared; numbers in a data set

Arrays = dict[str, np.ndarray]


class Breach(NamedTuple):
    rows: np.ndarray  # which data sets of a batch
    firm: bool
    trait: str  # it completes "In every simulation, "
    value: float  # the first that breaks it


def learn(batches: list[np.ndarray], ordered: bool) -> Arrays:
    """Each subject has a row: whether it is whole, then each limit and whether that is firm."""
    longest = max(batch.shape[1] for batch in batches)
    padding = [((0, 0), (0, longest - batch.shape[1]), (0, 0)) for batch in batches]
    data = np.vstack(
        [np.pad(b, pad, constant_values=np.nan) for b, pad in zip(batches, padding, strict=True)]
    )
    columns = np.array([_traits(data[..., k]) for k in range(data.shape[2])])
    codes = [_codes([batch[..., k] for batch in batches]) for k in range(data.shape[2])]
    arrays = {"column_traits": columns, "codes": np.array(codes)}
    counts = np.flatnonzero(columns[:, 0]).tolist() if len(columns) <= _MOST_PAIRED else []
    arrays["pair_traits"] = np.array(list(_orders(data, counts)), int).reshape(-1, 3)
    same_size = all(batch.shape[1] == longest for batch in batches)
    if ordered and same_size and longest > 1 and data[0].size <= _MOST_PLACES:
        places = np.array([_traits(place[:, None]) for place in data.reshape(len(data), -1).T])
        # There are so many places that some trait would hold by chance.
        places[:, [1, 3]] = np.where(places[:, [2, 4]] > 0, places[:, [1, 3]], [-np.inf, np.inf])
        places[:, 0] *= places[:, 0] > 1
        arrays["place_traits"] = places
    return arrays


def _traits(values: np.ndarray) -> list[float]:
    """Of one column of data sets. Whole is 0 for no, 1 for yes, and 2 for firmly so."""
    known = values[~np.isnan(values)]
    if not len(known):
        return [0, -np.inf, 0, np.inf, 0]
    whole = bool((known == np.rint(known)).all())
    varied = whole and (np.abs(values - np.median(known)) > 0).any(axis=1).sum() >= _FIRM
    (low, low_firm), (high, high_firm) = _limit(-values), _limit(values)
    return [int(whole) + int(varied), 0 - low, low_firm, high, high_firm]


def _limit(values: np.ndarray) -> tuple[float, bool]:
    """The most, if values pile up there; else 0, if none is positive. And whether that is firm."""
    most = np.nanmax(values)
    at_most, rest = values == most, values[values < most]
    reached = at_most.any(axis=1).sum()
    if reached < _REACHED:
        return 0 if most <= 0 else np.inf, False
    decay = min(at_most.sum() / (rest == rest.max()).sum(), 1) if len(rest) else 0
    return most, bool(reached * decay >= _FIRM)


def _codes(batches: list[np.ndarray]) -> np.ndarray:
    """A column's few values, padded with NaN. Every batch has them all, whatever its size."""
    codes, none = np.unique(batches[0][~np.isnan(batches[0])]), np.full(_MOST_CODES, np.nan)
    if not 1 < len(codes) <= _MOST_CODES:
        return none
    reached = np.array([[(b == code).any(axis=1).sum() for code in codes] for b in batches])
    others = any((~np.isin(batch, codes) & ~np.isnan(batch)).any() for batch in batches)
    if others or not reached.all() or reached.sum(axis=0).min() < _FIRM:
        return none
    return np.r_[codes, none[len(codes) :]]


def _orders(data: np.ndarray, counts: Sequence[int]) -> Iterator[tuple[int, int, bool]]:
    """Pairs of columns whose ranges overlap, though the first never exceeds the second."""
    for small, large in permutations(counts, 2):
        excess = data[..., small] - data[..., large]
        overlap = np.nanmax(data[..., small]) > np.nanmin(data[..., large])
        if overlap and (excess < 0).any() and not (excess > 0).any():
            # Two zeros are equal for their own reason, and show no limit.
            yield small, large, _limit(np.where(data[..., large], excess, np.nan)) == (0, True)


def breaches(data: np.ndarray, arrays: Arrays, names: Sequence[str]) -> Iterator[Breach]:
    """The traits that these data sets break, the most telling first."""
    titles = [f"column {name!r}" for name in names or range(data.shape[2])]
    has_columns = bool(names) or len(titles) > 1
    titles = titles if has_columns else ["an observation"]
    for k in np.flatnonzero(~np.isnan(arrays["codes"][:, 0])).tolist():
        codes, values = arrays["codes"][k][~np.isnan(arrays["codes"][k])], data[..., k]
        nearest = codes[np.searchsorted((codes[1:] + codes[:-1]) / 2, values)]
        wrong = np.abs(values - nearest) > _CODE_SLACK * np.diff(codes).min()
        between = bool((wrong & (codes[0] < values) & (values < codes[-1])).any())
        listed = ", ".join(f"{code:g}" for code in codes[:-1]) + f" or {codes[-1]:g}"
        yield from _breach(wrong, values, between, f"{titles[k]} is {listed}")
    for k, wrong, firm, trait in _broken(data, arrays["column_traits"]):
        yield from _breach(wrong, data[..., k], firm, f"{titles[k]} is {trait}")
    for small, large, firm in arrays["pair_traits"]:
        trait, values = f"{titles[small]} is at most {titles[large]}", data[..., small]
        yield from _breach(values > data[..., large], values, bool(firm), trait)
    if len(arrays.get("place_traits", ())) == data[0].size:
        flat = data.reshape(len(data), 1, -1)
        for k, wrong, _, trait in _broken(flat, arrays["place_traits"]):
            place, column = divmod(k, len(titles))
            subject = f"observation {place}" + f" of {titles[column]}" * has_columns
            yield from _breach(wrong, flat[..., k], False, f"{subject} is {trait}")


def _broken(data: np.ndarray, traits: np.ndarray) -> Iterator[tuple[int, np.ndarray, bool, str]]:
    """A column, where its values break a trait, whether that is firm, and what it says."""
    whole, low, low_firm, high, high_firm = traits.T
    checks = []
    if whole.any():
        fractions = np.abs(data - np.rint(data)) > np.where(whole, _ROUNDING, np.inf)
        checks.append((fractions, whole > 1, "a whole number", whole))
    slack = _ROUNDING * np.maximum(np.abs([low, high]), whole > 0)
    checks.append((data < low - slack[0], low_firm, "at least {:.7g}", low))
    checks.append((data > high + slack[1], high_firm, "at most {:.7g}", high))
    for wrong, firm, text, limit in checks:
        for k in np.flatnonzero(wrong.any(axis=(0, 1))).tolist() if wrong.any() else ():
            yield k, wrong[..., k], bool(firm[k]), text.format(limit[k])


def _breach(wrong: np.ndarray, values: np.ndarray, firm: bool, trait: str) -> Iterator[Breach]:
    if wrong.any():
        yield Breach(np.asarray(wrong.any(axis=1)), firm, trait, values[wrong][0])


def verdict(found: list[tuple[np.ndarray, Breach]], total: int) -> str:
    """What to tell a user. Each breach comes with the row numbers of its batch."""
    for trait in dict.fromkeys(breach.trait for _, breach in found):
        own = [(rows[breach.rows], breach) for rows, breach in found if breach.trait == trait]
        count, (rows, first) = sum(len(rows) for rows, _ in own), min(own, key=lambda p: p[0][0])
        if any(breach.firm for _, breach in own) or count >= _MANY * total:
            return (
                f"In every simulation, {trait}, but X has {first.value:.7g} there in row "
                f"{rows[0]}. The model may be unable to give {count:,} of the {total:,} data sets, "
                "whose estimates then mean nothing. Code the data as the simulator does, or let it "
                "give such values and refit."
            )
    return ""
