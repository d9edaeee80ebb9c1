"""Forecast distributions of demand: from histories, or from a mean and sd."""

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Item
from twosup_xl.planning.case import Contract
from twosup_xl.planning.forecasting.base import Forecast
from twosup_xl.planning.forecasting.known import Known
from twosup_xl.planning.forecasting.pooling import learn_forecasts

__all__ = ["Forecast", "forecast_histories", "forecast_known"]

_MOST_DOUBT = 10


def forecast_known(item: Item, contract: Contract) -> Forecast:
    """Demand as `item` states it, with the contract's doubt about the mean."""
    if item.mean and contract.mean_sd > _MOST_DOUBT * item.mean:
        raise OutOfRange(
            "mean_sd",
            f"mean_sd is {contract.mean_sd:g}; it must be at most {_MOST_DOUBT} times the mean of {item.mean:g}",
        )
    return Known(item, contract.mean_sd, item.whole)


def forecast_histories(demand: Floats, periods_per_year: float | None) -> list[Forecast]:
    """A forecast for each row of `demand` (items by periods, oldest first, NaN unknown).

    Items learn from each other, so a forecast depends on which other rows there are, though not on their order.
    """
    return list(learn_forecasts(np.asarray(demand, float), periods_per_year))
