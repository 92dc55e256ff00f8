"""The distribution of any sample quantile by simulation, in bounded memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints, Real
from fractile.distributions import Distribution
from fractile.order_statistics.exact import value_at_logit
from fractile.simulation import Simulation, Streams, Summary, add_up, block_size, chunked

# Draws are counted in cells of asinh(z), with z the standardised logit of F(V). A cell near the
# middle is 0.01 standard deviations wide, and interpolating in it is good to about 1e-5 of one.
_CELL = 0.01
_HALF = 700
_CELLS = 2 * _HALF


@dataclass(frozen=True)
class _Frame:
    """Where each statistic is expected to lie. Each array is a column, with a row for each."""

    parent: Distribution
    logit: Floats
    logit_sd: Floats
    value: Floats
    value_sd: Floats

    def cell(self, below: Floats, above: Floats) -> Real:
        with np.errstate(divide="ignore"):
            z = (np.log(below) - np.log(above) - self.logit) / self.logit_sd
        return np.clip(np.arcsinh(z) / _CELL + _HALF, 0, _CELLS - 1).astype(int)


def simulate_statistics(
    parent: Distribution,
    n: int,
    ranks: Callable[[], Floats],
    apply: Callable[[Floats], Floats],
    risks: tuple[float, float],
    simulations: int,
    seed: int,
    seconds_each: float,
) -> Simulation[dict[str, Floats]]:
    """Moments and limits, with standard errors, of the rows that `apply` makes of a batch.

    `ranks` gives the fractional rank near which each lies, and `seconds_each` the time that
    one sample takes.
    """

    def draw(generator: np.random.Generator, count: int) -> Floats:
        return parent.sorted_samples(generator, n, count)

    def simulate(samples: range) -> Summary:
        frame = _frame(parent, n, ranks())
        rows = len(frame.logit)
        counts, sums = np.zeros(rows * _CELLS, int), np.zeros((6, rows))
        for _, batch in Streams.of(seed, n).blocks(samples, draw, block_size(n + rows)):
            with np.errstate(over="ignore", invalid="ignore"):
                values = apply(batch)
                below = parent.cdf(values)
                cells = frame.cell(below, parent.sf(values)) + _CELLS * np.arange(rows)[:, None]
                np.add.at(counts, cells.ravel(), 1)
                gap = (values - frame.value) / frame.value_sd
                square, shift = gap * gap, below - special.expit(frame.logit)
                terms = (gap, square, square * gap, square * square, shift, shift * shift)
                sums += [term.sum(axis=1) for term in terms]
        return {"counts": counts.reshape(rows, _CELLS), "sums": sums}

    def merge(parts: Iterator[Summary]) -> dict[str, Floats]:
        frame = _frame(parent, n, ranks())
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            total = add_up(parts)
            figures = _moments(frame, total["sums"] / simulations, simulations)
            levels = {"lower": risks[0], "upper": 1 - risks[1]}
            for (side, level), risk in zip(levels.items(), risks, strict=True):
                if risk:
                    figures[side], figures[f"{side}_se"] = _limit(frame, total["counts"], level)
        return figures

    return chunked(simulations, seconds_each, simulate, merge)


def _frame(parent: Distribution, n: int, ranks: Floats) -> _Frame:
    a, b = ranks[:, None], n + 1 - ranks[:, None]
    logit, sd = np.log(a / b), np.sqrt(1 / a + 1 / b)
    spread = value_at_logit(parent, logit + sd) - value_at_logit(parent, logit - sd)
    return _Frame(parent, logit, sd, value_at_logit(parent, logit), np.maximum(spread, 1e-300))


def _moments(frame: _Frame, means: Floats, count: int) -> dict[str, Floats]:
    first, second, third, fourth, shift, shift_square = means
    variance = np.maximum(second - first**2, 0)
    central_fourth = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4
    unit = frame.value_sd[:, 0]
    sd = unit * np.sqrt(variance * count / (count - 1))
    return {
        "mean": frame.value[:, 0] + unit * first,
        "mean_se": sd / np.sqrt(count),
        "sd": sd,
        "sd_se": unit * np.sqrt((central_fourth - variance**2) / (4 * variance * count)),
        "mean_probability": special.expit(frame.logit[:, 0]) + shift,
        "mean_probability_se": np.sqrt(np.maximum(shift_square - shift**2, 0) / (count - 1)),
    }


def _limit(frame: _Frame, counts: Ints, level: float) -> tuple[Floats, Floats]:
    """Return a quantile, and as its error half the span of ± 1 binomial error."""
    reached = np.cumsum(counts, axis=1)
    total = reached[0, -1]
    wanted = total * level + np.array([-1, 0, 1]) * np.sqrt(total * level * (1 - level))
    cell = np.array([np.searchsorted(row, wanted) for row in reached])
    surplus = np.take_along_axis(reached, cell, 1) - wanted
    place = cell + 1 - surplus / np.take_along_axis(counts, cell, 1)
    z = np.sinh((place - _HALF) * _CELL)
    low, middle, high = value_at_logit(frame.parent, frame.logit + frame.logit_sd * z).T
    return middle, (high - low) / 2
