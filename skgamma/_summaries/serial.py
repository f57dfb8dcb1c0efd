"""What depends on the order of observations. Data has the shape (rows, columns, observations)."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from .._utils import jit_fast

_LAGS = 12  # of the autocorrelation; a year of months
_ORDER = 6  # of the autoregression
_SHORT = 3  # lags of raw values, squares and sizes
_BANDS = 8  # of the spectrum, both evenly spaced and in octaves
_PADDING = 4  # of the periodogram, so that a parabola finds its peak between frequencies
_MOST_SPECTRA = 4  # columns; with more, the spectra would outweigh the other statistics
_MOST_CROSSED = 8  # columns whose lagged products are taken in pairs
_WIDTH = _LAGS + 3 * _ORDER + 4 * _SHORT + 14


def statistics(data: np.ndarray, floors: np.ndarray, segments: int) -> np.ndarray:
    """Segment means, the two ends, dependence at short lags, change points, and the spectrum."""
    rows, columns, n = data.shape
    centred = data - data.mean(axis=2, keepdims=True)
    spread = np.sqrt(np.einsum("ijk,ijk->ij", centred, centred) / n + floors**2)[..., None]
    own = centred / spread
    edges = np.linspace(0, n, segments + 1).astype(int)
    ends = np.clip([0, 1, n - 4, n - 3, n - 2, n - 1], 0, n - 1)
    parts = [np.add.reduceat(centred, edges[:-1], axis=2) / np.diff(edges), data[..., ends]]
    parts += [own[..., ends[-2:]], _in_time(own, data, spread[..., 0])]
    if columns <= _MOST_SPECTRA:
        length = 2 ** math.ceil(math.log2(_PADDING * max(n, 2 * _BANDS)))
        parts.append(_in_frequency(fft.rfft(own.astype(np.float32), length), n))
    if 1 < columns <= _MOST_CROSSED:
        past = own[..., :-1]
        cross = own[..., 1:] @ past.swapaxes(1, 2) / n
        slopes = cross @ np.linalg.inv(past @ past.swapaxes(1, 2) / n + 1e-4 * np.eye(columns))
        parts += [cross, slopes * spread / spread.swapaxes(1, 2)]
    return np.hstack([part.reshape(rows, -1) for part in parts])


@jit_fast
def _lagged(x: np.ndarray, y: np.ndarray, lag: int) -> float:
    total, early, late = 0.0, x[: max(len(x) - lag, 0)], y[lag:]
    for at in range(len(early)):
        total += early[at] * late[at]
    return total / len(x)


@jit_fast
def _change(x: np.ndarray, out: np.ndarray) -> None:
    """Where one shift in the mean of a centred series fits best, its size, and its evidence.

    `out` comes as zeros.
    """
    n, total = len(x), 0.0
    for at in range(1, n):
        total += x[at - 1]
        if total * total > out[2] * at * (n - at):
            out[0], out[1] = at / n, -total * n / (at * (n - at))
            out[2] = total * total / (at * (n - at))


@jit_fast
def _burg(x: np.ndarray, forward: np.ndarray, backward: np.ndarray, out: np.ndarray) -> None:
    """Partial autocorrelations, and the coefficients of order 2 and of the full order."""
    n, left = len(x), 1.0
    partial, full, older = out[:_ORDER], out[_ORDER : 2 * _ORDER], out[2 * _ORDER : 3 * _ORDER]
    for at in range(n):
        forward[at] = backward[at] = x[at]
    for order in range(_ORDER):
        ahead, behind = forward[order + 1 :], backward[: max(n - order - 1, 0)]
        cross, power = 0.0, 1e-9
        for at in range(len(ahead)):
            cross += ahead[at] * behind[at]
            power += ahead[at] ** 2 + behind[at] ** 2
        k = partial[order] = 2 * cross / power
        for at in range(len(ahead)):
            ahead[at], behind[at] = ahead[at] - k * behind[at], behind[at] - k * ahead[at]
        for j in range(order):
            older[j] = full[j]
        for j in range(order):
            full[j] = older[j] - k * older[order - 1 - j]
        full[order] = k
    older[0] = partial[0] * (1 - partial[1])
    for order in range(1, _ORDER):  # the share of the variance that is left after each order
        left *= 1 - partial[order - 1] ** 2
        older[order] = math.log(left + 1e-9)


@jit_fast
def _in_time(own: np.ndarray, data: np.ndarray, spread: np.ndarray) -> np.ndarray:
    rows, columns, n = own.shape
    out, work = np.zeros((rows, columns, _WIDTH)), np.empty((4, n))
    squares, sizes = work[2], work[3]
    for row in range(rows):
        for column in range(columns):
            x, raw, unit, o = (
                own[row, column],
                data[row, column],
                spread[row, column],
                out[row, column],
            )
            size = steps = jumps = trend = 0.0
            for at in range(n):
                size += abs(x[at]) / n
                trend += x[at] * (at - (n - 1) / 2)
            for at in range(n):
                squares[at], sizes[at] = x[at] * x[at] - 1, abs(x[at]) - size
            for at in range(1, n):
                steps += (x[at] - x[at - 1]) ** 2 / n
                jumps += abs(x[at] - x[at - 1]) / n
            o[0], o[1] = math.log(steps + 1e-9), math.log(jumps + 1e-9)
            o[2], o[3], o[4] = unit * math.sqrt(steps), trend / n**2, unit * trend / n**3
            o[5] = _lagged(x, x, 1) / max(1 - x[n - 1] ** 2 / n, 0.01)  # by least squares
            _change(x, o[6:9])
            _change(sizes, o[9:12])
            o[12], o[13] = unit * o[7], unit * trend / n**2
            for lag in range(1, _LAGS + 1):
                o[13 + lag] = _lagged(x, x, lag)
            power = _lagged(raw, raw, 0) + 1e-12
            for lag in range(1, _SHORT + 1):
                place = 10 + _LAGS + 4 * lag
                o[place] = _lagged(raw, raw, lag) / power
                o[place + 1] = _lagged(squares, squares, lag) / (
                    _lagged(squares, squares, 0) + 1e-9
                )
                o[place + 2], o[place + 3] = _lagged(sizes, sizes, lag), _lagged(x, sizes, lag)
            _burg(x, work[0], work[1], o[_WIDTH - 3 * _ORDER :])
    return out


@jit_fast
def _in_frequency(spectra: np.ndarray, n: int) -> np.ndarray:
    """The highest peak's frequency and height, the next peak's, and the log power in bands."""
    rows, columns, width = spectra.shape
    out, power = np.zeros((rows, columns, 5 + 2 * _BANDS)), np.empty(width)
    lobe = 2.4 * width / n  # half the width of one peak
    for row in range(rows):
        for column in range(columns):
            z, o = spectra[row, column], out[row, column]
            for at in range(width):
                power[at] = (z[at].real ** 2 + z[at].imag ** 2) / n + 1e-9
            top, runner = power.argmax(), 0
            for at in range(width):
                runner = at if power[at] > power[runner] and abs(at - top) > lobe else runner
            before, after = power[abs(top - 1)], power[top + 1 if top + 1 < width else top - 1]
            shift = 0.5 * (after - before) / (2 * power[top] - before - after + 1e-12)
            o[0], o[1], o[2] = (
                (top + shift) / width,
                math.log(power[top]),
                math.sqrt(power[top] / n),
            )
            o[3], o[4] = runner / width, math.log(power[runner])
            for band in range(2 * _BANDS):
                low, high = band * width // _BANDS, (band + 1) * width // _BANDS
                if band >= _BANDS:
                    low, high = width >> (band - _BANDS + 2), (width >> (band - _BANDS + 1)) + 1
                o[5 + band] = math.log(power[low:high].mean())
    return out


def depends_on_order(data: np.ndarray) -> bool:
    """Whether shuffling the observations plainly changes the law of these data sets."""
    rows, _, n = data.shape
    if n < 2 or rows < 30:
        return False
    order = np.random.default_rng(0).random((rows, 1, n)).argsort(axis=2)
    change = _order_signs(data) - _order_signs(np.take_along_axis(data, order, axis=2))
    error = change.std(axis=0) / np.sqrt(rows)
    return bool((np.abs(change.mean(axis=0)) > 6 * error + 1e-9).any())


def _order_signs(data: np.ndarray) -> np.ndarray:
    centred = np.tanh(data) - np.tanh(data).mean(axis=2, keepdims=True)
    centred /= centred.std(axis=2, keepdims=True) + 1e-9
    time = np.linspace(-1, 1, data.shape[2])
    signs = []
    for series in (centred, np.abs(centred)):
        for lag in (1, 2):
            signs.append((series[..., lag:] * series[..., :-lag]).sum(axis=2))
        signs.append(series @ time)
    return np.hstack([*signs, *np.square(signs)])
