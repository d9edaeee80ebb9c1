"""The forecast's error beside the last year's average, statsforecast's AutoETS (extra `peers`) and items alone."""

import numpy as np

from tests.benchmarks.common import seconds
from tests.benchmarks.holdout import cuts, forecasts

# AutoETS is slow, so it is compared on a sample of each cut.
SAMPLE, NEAR = 40, 2


def ours(sales, per_year, horizon, group=0):
    return np.array([each.means for each in forecasts(sales, per_year, horizon, group)])


def last_year(sales, per_year, horizon):
    return np.repeat(sales[:, -per_year:].mean(axis=1, keepdims=True), horizon, axis=1)


def auto_ets(sales, per_year, horizon):
    from statsforecast.models import AutoETS

    # It fits no season longer than 24 periods.
    model = AutoETS(season_length=per_year if per_year <= 24 else 1)
    return np.maximum([model.forecast(row, horizon)["mean"] for row in sales], 0)


def errors(means, actual):
    """Absolute errors over the contract and over its first periods, summed over the items."""
    return np.array([np.abs((means - actual)[:, :periods].sum(axis=1)).sum() for periods in (None, NEAR)])


def measure():
    rivals = []
    for name, demand, fit, horizon, per_year in cuts():
        question, actual = (demand[:, :fit], per_year, horizon), demand[:, fit : fit + horizon]
        means, some = ours(*question), slice(None, None, -(-len(demand) // SAMPLE))
        full, plain = errors(means, actual), errors(last_year(*question), actual)
        alone = errors(ours(*question, group=-1), actual)
        theirs = auto_ets(demand[some, :fit], per_year, horizon)
        rivals.append([full / plain, errors(means[some], actual[some]) / errors(theirs, actual[some]), full / alone])
        yield name, ", ".join(f"{total:.2f} (near {near:.2f})" for total, near in rivals[-1])
    for rival, ratios in zip(("the average", "AutoETS", "items alone"), np.transpose(rivals, (1, 2, 0)), strict=True):
        total, near = ratios.mean(axis=1)
        yield f"Error over that of {rival}", f"{total:.2f} (near {near:.2f}); better on {(ratios[0] < 1).sum()} cuts"
    speed = seconds(auto_ets, demand[some, :fit], per_year, horizon) / len(demand[some])
    yield "Speed beside AutoETS", f"{speed * len(demand) / seconds(ours, *question):.0f} times as fast"
