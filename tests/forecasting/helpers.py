import numpy as np

from twosup_xl.forecasting.past import Past
from twosup_xl.forecasting.priors import learn
from twosup_xl.model.item import Costs, Item
from twosup_xl.planning.case import Case, Contract
from twosup_xl.planning.signing.contract_plan import plan_contracts

CASE = Case(0.95, Item(1, 1, 1, 1), Costs(90, 100, 0, 0, 20 / 12), contract=Contract(12))
MONTHS = np.arange(48)


def noisy(means, cv=0.1, seed=0):
    return np.random.default_rng(seed).gamma(cv**-2, np.asarray(means, float) * cv**2)


def forecasts(table, per_year=12, groups=None, **beside):
    table = np.array(table, float, ndmin=2)
    beside = {name: np.array(each, float, ndmin=2) for name, each in beside.items()}
    past = Past(table, np.zeros(len(table), np.intp) if groups is None else np.array(groups), **beside)
    return learn(past, per_year).forecast(past, 28)


def forecast(values, per_year=12, **beside):
    return forecasts(values, per_year, **beside)[0]


def level(found):
    return found.expected(12).mean()


def plans(found):
    return plan_contracts([CASE.with_forecast(each) for each in found])


def plan(found):
    return plans([found])[0]
