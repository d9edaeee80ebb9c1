"""Contracts and orders from history, lived through on demand that they have not seen."""

import csv

import numpy as np

from tests.shared_files import SHARED, shared_module
from twosup_xl.forecasting.past import Past
from twosup_xl.forecasting.priors import learn
from twosup_xl.model.records import History, ItemRow
from twosup_xl.planning.ordering.orders import order_items
from twosup_xl.planning.portfolio.catalogue import plan_items

SETTINGS = {"target": 0.95, "review": 1, "lead": 1, "price1": 90, "price2": 100, "order_cost1": 0, "order_cost2": 0}
SETTINGS |= {"holding_rate": 0.2}
SCORE = "fill {fill:.3f}, by item {item_fill:.3f}, saving {saving:.1%}, thumb {thumb:.1%}, hindsight {hindsight:.1%}"
SCORE += ", losers {losers:.1%}, feared {feared:.1%}"


def cuts():
    """Each with its name, its demand by item and period, the periods fitted, the horizon and the periods a year."""
    scorer = shared_module("score_contract")
    for file, (per_year, some) in scorer.PANEL.items():
        demand = scorer.load(SHARED / "data" / file)
        for fit, horizon in some:
            yield f"{file.split('_')[0]} {fit}", demand[demand[:, :fit].std(axis=1) > 0], fit, horizon, per_year


def forecasts(sales, per_year, periods, group=0):
    past = Past(sales, np.full(len(sales), group))
    return learn(past, per_year).forecast(past, periods)


def catalogue(sales, in_stock=None, **columns):
    """Item rows with these inputs, and their history."""
    names = tuple(f"item {i}" for i in range(len(sales)))
    rows = [ItemRow(name, {key: column[i] for key, column in columns.items()}) for i, name in enumerate(names)]
    return rows, History(names, sales, in_stock=in_stock)


class Buyer:
    """What `twosup report` and `twosup orders` do, without their files."""

    def __init__(self, horizon, per_year, held, **terms):
        self.held, self.settings = held, SETTINGS | terms | {"horizon": horizon, "periods_per_year": per_year}
        self.settings |= {} if held else {"revise": 1}

    def sign(self, sales, position):
        items = plan_items(
            *catalogue(sales, **{} if self.held else {"position": position.tolist()}), self.settings
        ).items
        figures = [
            (each.plan.policy.S, each.plan.policy.Q, each.plan.policy.fill_rate, each.plan.risk.loss_chance)
            for each in items
        ]
        self.level, Q, self.fill_rate, self.loss_chance = np.array(figures).T
        return Q

    def order(self, sales, position, Q, left):
        if self.held:
            return self.level, np.maximum(self.level - position - Q, 0)
        found = order_items(
            *catalogue(sales, position=position.tolist(), Q=Q.tolist()), self.settings | {"horizon": left}
        )
        return tuple(np.array([(each.S, each.order) for each in found.items]).T)


def contracts(terms, held=False):
    scorer = shared_module("score_contract")
    for name, *cut in cuts():
        buyer = Buyer(*cut[2:], held, **scorer.TERMS[terms]._asdict())
        yield (
            f"{'Held' if held else 'Revised'}, {terms}: {name}",
            SCORE.format(**scorer.score(*cut, buyer, scorer.TERMS[terms])),
        )


def shelf_orders(weeks, sales, in_stock, on_hand, due):
    settings = {"review": 1, "lead": 2, "Q": 0, "price1": 0, "price2": 0, "order_cost1": 0, "order_cost2": 0}
    settings |= {"holding": 0.2, "lost_sale_cost": 1.2, "revise": 1, "periods_per_year": 52}
    shelves = catalogue(sales, in_stock * 1.0, on_hand=on_hand.tolist(), due=[(each,) for each in due.tolist()])
    return np.array([each.order for each in order_items(*shelves, settings).items])


def stores():
    game = shared_module("score_stores")
    weeks, sales = game.read(game.DATA / "stores_weekly.csv")
    data = weeks, sales.astype(float), game.read(game.DATA / "stores_in_stock.csv")[1] == "True"
    ratios, nothing = [], np.zeros(len(sales))
    for known in (105, 116, 127, 138, 149):
        opening = game.play(game.benchmark, *data, known - 8, nothing, nothing, rounds=8, wait=0)[1:]
        ours, theirs = (game.play(policy, *data, known, *opening)[0] for policy in (shelf_orders, game.benchmark))
        ratios.append(ours / theirs)
    each = ", ".join(f"{ratio:.3f}" for ratio in ratios)
    yield "Stores: cost over the competition's benchmark", f"{np.mean(ratios):.3f} ({each})"


def backtest(demand, period, planners=None, **settings):
    history = History(tuple(f"item {i}" for i in range(len(demand))), demand, period=period, forecasts=planners)
    return plan_items((), history, SETTINGS | settings, backtest=True).backtest


def intel_orders():
    """Orders, and the planners' forecasts, by item and week."""
    with (SHARED / "data" / "intel_orders_and_forecasts.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))[1:]
    items = np.unique([f"{row[0]} {row[3]}" for row in rows], return_inverse=True)[1]
    weeks, planners, orders = np.array([row[5:] for row in rows], float).T
    tables = np.zeros((2, items.max() + 1, int(weeks.max())))
    for table, values in zip(tables, (orders, planners), strict=True):
        np.add.at(table, (items, weeks.astype(int) - 1), np.maximum(values, 0))
    return tables


def promotions(items, periods=104):
    """Demand that is four times as high in one week of ten; and forecasts that know when, but are 30% too high."""
    rng = np.random.default_rng(3)
    means = np.exp(rng.uniform(3, 6, (items, 1))) * (1 + 3 * (rng.random((items, periods)) < 0.1))
    return rng.gamma(25, means / 25), 1.3 * means * rng.gamma(100, 0.01, means.shape)


def with_and_without():
    orders, planners = intel_orders()
    tables = [(f"Intel, {weeks} weeks", orders[:, :weeks], planners[:, :weeks]) for weeks in (144, 187)]
    for name, demand, theirs in (*tables, ("Promotions", *promotions(100))):
        for label, given in (("without", None), ("with", theirs)):
            found = backtest(demand, "week", given, horizon=13, revise=1)
            spend = 100 * sum(item.demand for item in found.items)
            stock = sum(found.stock_by_period) / spend
            figures = f"fill {found.achieved_fill:.3f}, saving {found.achieved_saving / spend:.1%}"
            yield f"{name}, {label} forecasts", f"{figures}, stock {stock:.1f} weeks"


def life_cycles(items, periods, per_year):
    """Items that are launched at any time, peak within about half a year, and fade."""
    rng = np.random.default_rng(4)
    ages = np.maximum(np.arange(periods) - rng.integers(-per_year, periods, (items, 1)), 0)
    ages, sharpness = ages / (per_year * rng.lognormal(-0.8, 0.4, (items, 1))), rng.uniform(1, 3, (items, 1))
    means = rng.lognormal(5, 1, (items, 1)) * (ages * np.exp(1 - ages)) ** sharpness
    return rng.poisson(means * rng.gamma(10, 0.1, means.shape)).astype(float)


def processes(items, periods):
    rng, months = np.random.default_rng(2), np.arange(periods)
    size = np.exp(rng.uniform(3, 6, (items, 1))) * np.ones(periods)

    def noisy(means, cv):
        return rng.gamma(cv**-2, means * cv**2)

    yield "constant, cv 0.3", noisy(size, 0.3)
    yield "constant, cv 1", noisy(size, 1)
    yield "Poisson", rng.poisson(size / 10).astype(float)
    yield "random walk", noisy(size * np.exp(np.cumsum(rng.normal(0, 0.05, size.shape), axis=1)), 0.2)
    yield "trend", noisy(size * (1 + rng.uniform(-0.008, 0.03, (items, 1)) * months), 0.15)
    yield "season", noisy(size * (1 + 0.4 * np.sin(2 * np.pi * (months / 12 + rng.random((items, 1))))), 0.2)
    yield "lumpy", (rng.random(size.shape) < 0.4) * np.ceil(noisy(size / 10, 0.8))
    yield "sudden death", noisy(size, 0.3) * (months < rng.exponential(120, (items, 1)))


def coverage():
    """How often the stated risks came true, among the items with a standing order."""
    for name, demand in processes(500, 49):
        found = backtest(demand, "month", horizon=12)
        signed = [item for item in found.items if item.Q]
        inside = np.mean([item.saving_low <= item.achieved_saving <= item.saving_high for item in signed])
        lost, stated = np.mean([(item.achieved_saving < 0, item.loss_chance) for item in signed], axis=0)
        risks = f"saving in range {inside:.0%}, losers {lost:.1%} ({stated:.1%} stated)"
        yield f"Made up: {name}", f"{risks}, fill {found.achieved_fill:.3f}"


def measure():
    revised = [contracts(terms) for terms in ("near", "far", "strict")]
    for rows in (coverage(), contracts("near", held=True), *revised, stores(), with_and_without()):
        yield from rows
