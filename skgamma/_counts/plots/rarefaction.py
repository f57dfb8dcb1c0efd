"""Rarefaction and extrapolation curves of several sites."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from ..._arguments import with_arguments
from ..._plots.base import Display, band_key, interval_name, key
from ..._text import printable
from ..._utils import check_choice, check_level, check_number, muted
from ..packaged.rule import LEVELS
from .curves import Curve, Site, sites_of_counts, sites_of_surveys

_HILL_NAMES = ("Richness", "Shannon diversity", "Simpson diversity")  # by order
_MOST_NAMED = 10  # matplotlib's cycle has no more colours
_LABEL_WIDTH = 40  # letters in a line of the legend
_HEADROOM = 1.5  # bands are cut off at this multiple of the highest curve, which they would flatten
_LONG_TAIL = 8  # past this multiple of the median sample, the largest one calls for a log axis


@with_arguments
class RarefactionDisplay(Display):
    """Diversity against sample size or coverage, for several sites at once.

    A curve is solid within the sample, has a marker at the sample, and is dashed beyond it. Its
    band is for the curve of the site's whole population, and holds at each point on its own. One
    that runs far above the curves is cut off, and the picture says how high it reaches.

    Of more than ten sites, the lowest, the middle and the highest get a colour, a band and a name.
    The others are grey.

    Parameters
    ----------
    curves : list of named tuples
        Each site's ``label``, sizes or coverages ``x``, ``estimates``, ``intervals`` of shape
        (points, 2), and the index ``sample`` of the whole sample in them. A site without a band
        has None for its intervals.
    xlabel, ylabel : str
        The names of the axes.
    highlight : list of str, optional
        The labels of the sites that get a colour, a band and a name.
    confidence_level : float, optional
        The bands' level.

    Examples
    --------
    >>> counts = [[46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2] + [1] * 12]
    >>> (curve,) = RarefactionDisplay.from_counts(counts).curves
    >>> int(curve.x[curve.sample]), round(curve.estimates[curve.sample])
    (168, 26)
    """

    curves: list[Curve]
    xlabel: str
    ylabel: str
    highlight: Sequence[Any] | None = None
    _: KW_ONLY
    confidence_level: float | None = None

    @classmethod
    def from_counts(
        cls,
        table: Any,
        order: int = 0,
        by: str = "size",
        confidence_level: float | None = 0.9,
        ax: Any = None,
        *,
        ratio: float = 1,
        highlight: Sequence[Any] | None = None,
    ) -> Self:
        """Draw a curve for each row of a table of counts.

        The figures are those of `~skgamma.DiversityRegressor` and `~skgamma.CoverageRegressor`.

        Parameters
        ----------
        table : array-like
            One site a row, in any form that those estimators take. A frame's index names the sites.
        order : {0, 1, 2}, default=0
            The order of the Hill number.
        by : {"size", "coverage"}, default="size"
            What goes on the horizontal axis.
        confidence_level : float or None, default=0.9
            The bands' level, up to 0.99. None draws no bands.
        ax : matplotlib Axes, optional
            Where to draw.
        ratio : float, default=1
            How far to go beyond each sample, as a multiple of its size.
        highlight : list, optional
            The labels of the sites that get a colour, a band and a name.

        Returns
        -------
        RarefactionDisplay
        """
        _check(by, ratio, confidence_level)
        check_choice("order", order, (0, 1, 2))
        sites = sites_of_counts(table, order, by, lambda total: total * (1 + ratio))
        xlabel = "Sample size" if by == "size" else "Coverage"
        return cls._of_sites(sites, xlabel, order, confidence_level, highlight).plot(ax)

    @classmethod
    def from_surveys(
        cls,
        tables: Any,
        *,
        by: str = "size",
        confidence_level: float | None = 0.9,
        ax: Any = None,
        ratio: float = 1,
        highlight: Sequence[Any] | None = None,
    ) -> Self:
        """Draw the richness of each survey against its number of units, or its coverage.

        Within a survey, the band comes from the jackknife over units, which needs three of them.
        Beyond it, the curve adds the estimate of `~skgamma.SurveyRegressor`, and the band takes in
        its error too. By coverage, a band is that of the matching number of units, and so leaves
        out the error of the coverage itself.

        Parameters
        ----------
        tables : list or dict of array-like
            The surveys, each a table of units by species. A dict's keys name them.
        by, confidence_level, ax, ratio, highlight : optional
            As in `from_counts`.

        Returns
        -------
        RarefactionDisplay
        """
        _check(by, ratio, confidence_level)
        sites = sites_of_surveys(tables, by, lambda units: units * (1 + ratio))
        xlabel = "Sampling units" if by == "size" else "Coverage"
        return cls._of_sites(sites, xlabel, 0, confidence_level, highlight).plot(ax)

    @classmethod
    def _of_sites(
        cls, sites: list[Site], xlabel: str, order: int, level: float | None, highlight: Any = None
    ) -> Self:
        curves, ylabel = _curves(sites, level, highlight), _HILL_NAMES[int(order)]
        return cls(curves, xlabel, ylabel, highlight, confidence_level=level)

    def _draw(self, ax: Any) -> None:
        named, self._title = _named(self.curves, self.highlight)
        others = [curve for place, curve in enumerate(self.curves) if place not in named]
        grey = [_trace(ax, curve, "0.7", width=0.6, layer=1) for curve in others]
        self._entries = []
        for index, curve in enumerate(self.curves[place] for place in named):
            self._entries.append((_trace(ax, curve, f"C{index}", width=1.8, layer=3), curve.label))
            if curve.intervals is not None:
                ax.fill_between(curve.x, *curve.intervals.T, color=f"C{index}", alpha=0.2, lw=0)
        if grey:
            self._entries.append((grey[0], f"{len(grey):,} more"))
        keys = [key("Rarefied"), key("Observed", marker="o", linestyle="")]
        if any(curve.sample < len(curve.x) - 1 for curve in self.curves):
            keys.append(key("Extrapolated", linestyle="--"))
        if any(self.curves[place].intervals is not None for place in named):
            keys.append(band_key(interval_name(self.confidence_level)))
        self._entries += [(entry, entry.get_label()) for entry in keys]
        samples = [curve.x[curve.sample] for curve in self.curves]
        if max(samples) > _LONG_TAIL * max(np.median(samples), 1):
            ax.set_xscale("log")
        else:
            ax.locator_params(axis="x", nbins=6)  # numbers of reads are long
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel)
        _limit_height(ax)

    def _legend(self, ax: Any) -> None:
        lines, labels = zip(*self._entries, strict=True)
        legend = ax.legend(lines, ["site"] * len(lines), title=self._title, fontsize="small")
        # Set afterwards, since matplotlib drops "_a" from a legend and reads "$a$" as mathematics.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=textwrap.fill(label, _LABEL_WIDTH, max_lines=2), parse_math=False)
        legend.get_title().set_fontsize("small")


def _limit_height(ax: Any) -> None:
    """Hold every curve, those of an earlier picture too, and say if a band is cut off."""
    top = _HEADROOM * max(np.max(line.get_ydata()) for line in ax.lines)
    highest = ax.dataLim.y1
    ax.set_ylim(0, min((1 + ax.margins()[1]) * highest, top) or None)
    if highest > top:
        note = f"Bands are cut off; the highest reaches {highest:,.{0 if highest > 10 else 1}f}"
        ax.set_title(note, loc="right", fontsize="small")


def _curves(sites: list[Site], level: float | None, highlight: Any) -> list[Curve]:
    """Bands take most of the time, so only those that will be drawn are computed."""
    with muted(UserWarning):  # reading the data has given them, under the right names
        curves = [site(None) for site in sites]
        for place in _named(curves, highlight)[0] if level else ():
            curves[place] = sites[place](level)
    return curves


def _named(curves: list[Curve], highlight: Any) -> tuple[list[int], str | None]:
    """The places of the curves that stand out, and the legend's word on why they do."""
    labels = [curve.label for curve in curves]
    if highlight is not None:
        wanted = [highlight] if np.isscalar(highlight) else highlight
        if missing := [label for label in wanted if printable(label) not in labels]:
            raise ValueError(f"highlight has {missing}, but the labels are like {labels[:5]}.")
        return [labels.index(printable(label)) for label in wanted], None
    if len(labels) <= _MOST_NAMED:
        return list(range(len(labels))), None
    # Sites are compared at one place, which at least half of the samples reach.
    at = np.quantile([curve.x[curve.sample] for curve in curves], 0.5, method="lower")
    heights = np.array([np.interp(at, c.x, c.estimates, right=np.nan) for c in curves])
    ranked = np.argsort(-heights)[: np.isfinite(heights).sum()]
    where = f"{at:,.0f}" if at > 1 else f"{at:.3g}"
    return list(ranked[[0, len(ranked) // 2, -1]]), f"Highest, middle, lowest at {where}"


def _check(by: str, ratio: float, level: float | None) -> None:
    check_choice("by", by, ("size", "coverage"))
    check_number("ratio", ratio, 0, 1e6)
    if level is not None and check_level("confidence_level", level) > LEVELS[-1]:
        raise ValueError(f"Bands go up to a confidence level of {LEVELS[-1]:g}; got {level!r}.")


def _trace(ax: Any, curve: Curve, colour: str, width: float, layer: int) -> Any:
    """Draw a curve without its band, and return the solid part."""
    x, y, at = curve.x, curve.estimates, curve.sample
    style = {"color": colour, "linewidth": width, "zorder": layer}
    marker = {"marker": "o", "markevery": [at], "markersize": 3.5 * width}
    (solid,) = ax.plot(x[: at + 1], y[: at + 1], **marker, **style)
    ax.plot(x[at:], y[at:], linestyle="--", **style)
    return solid
