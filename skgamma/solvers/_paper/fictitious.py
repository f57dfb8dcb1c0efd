"""Fictitious play (Algorithm 3 of Qiu and Luedtke)."""

from __future__ import annotations

from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np
import torch
from sklearn.base import clone
from sklearn.multioutput import MultiOutputRegressor
from sklearn.utils.validation import has_fit_parameter

from ..._arguments import with_arguments
from ..._encoding.rows import Rows
from ..._game.draws import Weighted
from ..._game.game import Game
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.losses import Loss
from ..._game.rule import Head
from ..._game.training.criteria import Criterion
from ..._game.training.learner import make_net
from ..._game.training.mixture import Mixture, answer, basis_of, head_of
from ..._utils import check_choice, check_memory, check_whole
from ...networks import ELM, MLP, Network
from .._base import Match
from .growing import MOST_DRAWS, GrowingGrid, Player
from .mcmc import MCMCGrid
from .risk_table import RiskTable, exact_table, simulated_table

_CARRIED = 0.9  # the share of a larger grid's first prior that the last grid's prior keeps


@with_arguments
class FictitiousPlay(GrowingGrid):
    """Each side answers the average of the other's past moves. It needs no gradients.

    Each record in ``history_`` has a ``"lower"`` figure, the best response's risk, and an
    ``"upper"`` one, the mixture's worst case on the grid. With exact risks (see `GDmax`) and exact
    best responses they bound the value of the game on the grid. Otherwise they are estimates.

    Parameters
    ----------
    regressor : scikit-learn regressor, optional
        The best response, fitted afresh at each step to the network's inputs; it should minimise
        the estimator's loss. The fits are kept in ``regressors_``, and ``net_`` is None. By
        default the best response is exact least squares for the output layer of the network,
        which must then be `Linear` or, by default, `ELM`.
    output : {"average", "mixture"}, default="average"
        Predict with the average of the best responses, or with one drawn at random for each row.
        Under a convex loss the average is never worse. The draws are seeded, so they repeat from
        one call of ``predict`` to the next.
    n_steps : int, default=200
        The steps on the first grid.
    n_steps_later : int, default=200
        The steps on each enlarged grid, where play starts again from the last prior.
    batch_size : int, default=8000
        The simulated data sets that each `regressor` is fitted to.
    grid, atol, rtol : optional
        As in `SGDmax`.
    risk_draws : int, default=500
        The data sets for each point, where risks are not exact.
    """

    regressor: Any = None
    _: KW_ONLY
    output: str = "average"
    n_steps: int = 200
    n_steps_later: int = 200
    batch_size: int = 8000
    grid: MCMCGrid | None = None
    atol: float = 0.0
    rtol: float = 0.02
    risk_draws: int = 500

    def _defaults(self, game: Game) -> dict[str, Any]:
        return super()._defaults(game) | {"learning_rate": 0.0, "grid_size": 100, "grid_growth": 50}

    def _default_network(self) -> Network:
        return ELM(32) if self.regressor is None else MLP()

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        super().check()
        check_choice("output", self.output, ("average", "mixture"))
        check_whole("batch_size", self.batch_size, 10)
        check_whole("risk_draws", self.risk_draws, 1, MOST_DRAWS)

    def _check(self, network: Network, loss: Loss) -> None:
        if self.regressor is None:
            if not (network.convex and loss.squared):
                raise ValueError(
                    "FictitiousPlay needs a best response at every step, and has one only for "
                    "Linear or ELM under squared error. Use those, or give it a regressor."
                )
        elif not (hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")):
            raise TypeError(f"regressor must be a scikit-learn regressor; got {self.regressor!r}.")
        elif network.inputs in ("raw", "set"):
            raise ValueError(
                "FictitiousPlay's regressor takes the network's place, so DeepSet or a torch "
                "module would go unused. Leave network unset."
            )

    def _player(self, match: Match) -> Player:
        return _Fictitious(self, match)


class _Fictitious(Player):
    def __init__(self, solver: FictitiousPlay, match: Match) -> None:
        super().__init__(solver, match)
        game = match.game
        self.module: Any = match.module if solver.regressor is None else None
        self.net = self.module and make_net(self.module, Criterion(game.loss), match.learning_rate)
        self.head = lambda inputs: np.zeros((len(inputs), game.outputs))
        self.priors: list[np.ndarray] = []

    def table(self, gamma: Gamma, grid: Grid) -> RiskTable:
        table = exact_table(self.game, gamma, grid)
        if isinstance(table, str):
            return simulated_table(self.game, gamma, grid, int(self.solver.risk_draws))
        return table

    def play(self, steps: int) -> list[np.ndarray]:
        points, members = sum(map(len, self.grids)), []
        self._check_moments(points, points)  # before simulating, so that a refusal is quick
        tables = list(map(self.table, self.game.gammas, self.grids))
        self._check_moments(sum(len(t.chances) for t in tables), sum(len(t.rows) for t in tables))
        squares = None if self.module is None else list(map(self.squares, tables))
        played = [priors.even(grid.rows, exact=True)[0] for grid in self.grids]
        for weights, last in zip(played, self.priors, strict=False):
            weights *= 1 - _CARRIED
            weights[: len(last)] += _CARRIED * last
        totals = [np.zeros(len(table.chances)) for table in tables]
        for step in range(1, steps + 1):
            if squares is None:
                member = self.regress(tables, played)
                risks = [table.risks(partial(answer, member)) for table in tables]
            else:
                member, risks = _least_squares(tables, squares, played)
            members.append(member)
            lower, upper = [], []
            for table, own, total, weights in zip(tables, risks, totals, played, strict=True):
                total += own
                worst, value = table.worst(total / step)
                lower.append(table.whole(weights) @ own)
                upper.append(value)
                weights += (worst - weights) / (step + 1)
            self.record(risk=lower, lower=lower, upper=upper)
        self.keep(members)
        self.priors = played
        return played

    def _check_moments(self, points: int, rows: int) -> None:
        if self.module is not None:
            width = self.module.output.in_features
            check_memory(
                f"Least squares on {width:,} units at {points:,} points",
                8 * width * max(rows, points * width * self.game.outputs),
                "Make the network narrower, or lower grid_size or risk_draws.",
            )

    def squares(self, table: RiskTable) -> list[np.ndarray]:
        """Under squared error, each output's risk at each point is a quadratic in the output
        layer, with a last term of 1. These are each output's matrices."""
        rows, chances, squares = table.rows, table.chances, []
        basis = basis_of(self.module, rows.inputs)
        for scale, errors in zip(rows.scale.T, (rows.offset - rows.targets).T, strict=True):
            terms = np.column_stack([basis * scale[:, None], errors]).reshape(*chances.shape, -1)
            squares.append((terms * chances[..., None]).swapaxes(1, 2) @ terms)
        return squares

    def keep(self, members: list[Any]) -> None:
        if self.module is not None:
            average = torch.from_numpy(np.mean(members, axis=0))
            self.module.output.load_state_dict({"weight": average[:-1].T, "bias": average[-1]})
        random = self.solver.output == "mixture"
        mixture = Mixture(members, int(self.game.rng.integers(2**63)) if random else None)
        self.mixture = mixture if random or self.module is None else None
        self.head = head_of(self.module, self.mixture)

    def regress(self, tables: list[RiskTable], played: list[np.ndarray]) -> Any:
        if all(each.exact for each in tables) and has_fit_parameter(
            self.solver.regressor, "sample_weight"
        ):
            rows, chances = zip(*map(RiskTable.weighted, tables, played), strict=True)
            return self.fit(Rows.join(rows), np.concatenate(chances))
        pairs = zip(tables, played, strict=True)
        return self.fit(self.draw([each.gamma.whole(each.grid.points, w) for each, w in pairs]))

    def draw(self, whole: list[Weighted]) -> Rows:
        game, count = self.game, int(self.solver.batch_size) // len(whole) + 1
        return game.draws.rows(zip(game.bands, whole, strict=True), count, "own")

    def fit(self, rows: Rows, chances: np.ndarray | None = None) -> Any:
        regressor, scores = clone(self.solver.regressor), rows.scores
        seeds = [
            name
            for name, value in regressor.get_params().items()
            if name.endswith("random_state") and value is None
        ]
        regressor.set_params(**dict.fromkeys(seeds, int(self.game.rng.integers(2**31))))
        weights = {} if chances is None else {"sample_weight": chances / chances.mean()}
        if scores.shape[1] > 1:
            return MultiOutputRegressor(regressor).fit(rows.inputs, scores, **weights)
        return regressor.fit(rows.inputs, scores[:, 0], **weights)

    def respond(self, priors: list[Weighted]) -> Head:
        rows = self.draw(priors)
        if self.module is None:
            return partial(answer, self.fit(rows))
        layer = np.linalg.lstsq(basis_of(self.module, rows.inputs), rows.scores, rcond=1e-5)[0]
        return lambda inputs: basis_of(self.module, inputs) @ layer

    def exact(self, gamma: Gamma, grid: Grid) -> RiskTable | None:
        table = exact_table(self.game, gamma, grid)
        return None if isinstance(table, str) or self.solver.output == "mixture" else table


def _least_squares(
    tables: list[RiskTable], squares: list[list[np.ndarray]], played: list[np.ndarray]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The output layer that best answers the priors, and its risks in each band."""
    weights = [t.whole(w) / np.mean(t.rows.scale**2) for t, w in zip(tables, played, strict=True)]
    columns, risks = [], []
    for bands in zip(*squares, strict=True):
        total: Any = sum(np.tensordot(w, own, 1) for w, own in zip(weights, bands, strict=True))
        # Directions that the data barely span would get weights too large for single precision.
        columns.append(np.linalg.lstsq(total[:-1, :-1], -total[:-1, -1], rcond=1e-9)[0])
        terms = np.r_[columns[-1], 1]
        risks.append([own @ terms @ terms for own in bands])
    return np.column_stack(columns), [np.sum(own, axis=0) for own in zip(*risks, strict=True)]
