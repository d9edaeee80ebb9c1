"""What each part of the forecast earns, beside the last year's average and statsforecast's AutoETS (extra `peers`)."""

from dataclasses import fields

import numpy as np

from tests.benchmarks.common import seconds
from tests.benchmarks.holdout import cuts, forecasts
from twosup_xl.forecasting.fit import ForecastParts

# AutoETS is slow, so it is compared on a sample of each cut.
SAMPLE, NEAR = 40, 2


def ours(sales, per_year, horizon, **parts):
    return np.array([each.means for each in forecasts(sales, per_year, horizon, method=ForecastParts(**parts))])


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
    parts, rivals = {part.name: [] for part in fields(ForecastParts)}, []
    for name, demand, fit, horizon, per_year in cuts():
        question, actual = (demand[:, :fit], per_year, horizon), demand[:, fit : fit + horizon]
        means, some = ours(*question), slice(None, None, -(-len(demand) // SAMPLE))
        full, plain = errors(means, actual), errors(last_year(*question), actual)
        for part, ratios in parts.items():
            ratios.append(errors(ours(*question, **{part: False}), actual) / full)
        theirs = auto_ets(demand[some, :fit], per_year, horizon)
        rivals.append(np.append(full / plain, errors(means[some], actual[some]) / errors(theirs, actual[some])))
        yield name, "over the average {:.2f} (near {:.2f}); over AutoETS {:.2f} (near {:.2f})".format(*rivals[-1])
    yield "Cuts better than the average, and than AutoETS", "{}, {}".format(*(np.array(rivals) < 1).sum(axis=0)[::2])
    for part, ratios in parts.items():
        (total, near), worst = np.mean(ratios, axis=0) - 1, np.max(ratios, axis=0)[0] - 1
        yield f"Error without {part}", f"{total:+.1%} (near {near:+.1%}); at most {worst:+.1%}"
    speed = seconds(auto_ets, demand[some, :fit], per_year, horizon) / len(demand[some])
    yield "Speed beside AutoETS", f"{speed * len(demand) / seconds(ours, *question):.0f} times as fast"
