"""The long-run model's answers for one item."""

from dataclasses import replace

import numpy as np

from twosup_xl.model.arrays import Floats
from twosup_xl.model.checks import check_policy, check_terms
from twosup_xl.model.exact.measures import Exact, needs_sampling
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.method import Method, Rows, Service
from twosup_xl.model.minimum import BestMinimum
from twosup_xl.model.paper import Paper
from twosup_xl.model.results import Choice, CostSplit, Measures, Policy
from twosup_xl.model.search import Search


def measures(S: float, Q: float, item: Item, terms: Terms, method: str) -> Measures:
    check_policy(Q, item, terms)
    rows = _method(item, terms, method).measure(np.array([Q]), S)
    found = (float(values[0]) for values in (rows.fill_rate, rows.stock, rows.pi, rows.backlog))
    fill_rate, stock, pi, backlog = found
    return Measures(fill_rate, stock, pi, backlog, needs_sampling(terms, Q))


def level(target: float, Q: float, item: Item, terms: Terms, method: str) -> float:
    check_policy(Q, item, terms)
    return float(_method(item, terms, method).measure(np.array([Q]), Service(target)).S[0])


def cost_split(Q: float, item: Item, costs: Costs, stock: float, pi: float, backlog: float) -> CostSplit:
    """Equation 1, but with supplier 2's true long-run volume: all that is sold and does not come from supplier 1."""
    return CostSplit(
        purchases1=costs.price_at(Q) * Q,
        purchases2=costs.price2 * (item.volume - Q),
        ordering=costs.order_cost1 * (Q > 0) + costs.order_cost2 * pi,
        holding=costs.holding * item.review * stock,
        backorders=costs.backorder_cost * item.review * backlog,
    )


def choose(target: float | None, item: Item, costs: Costs, terms: Terms, method: str) -> Choice:
    rows, best, breakeven = _search(target, item, costs, terms, method).run()
    return Choice(_policy(rows, best, item, costs, terms), _policy(rows, 0, item, costs, terms), breakeven)


def policies(Q: Floats, target: float | None, item: Item, costs: Costs, terms: Terms, method: str) -> list[Policy]:
    """The best policy for each Q."""
    for q in Q.tolist():
        check_policy(q, item, replace(terms, min_order=0.0))
    search = _search(target, item, costs, terms, method)
    rows = search.method.measure(Q, search.service)
    return [_policy(rows, i, item, costs, terms) for i in range(len(Q))]


def _search(target: float | None, item: Item, costs: Costs, terms: Terms, method: str) -> Search:
    best_minimum = terms.min_order == "best" and method == "exact"
    chosen = _method(item, replace(terms, min_order=0.0) if best_minimum else terms, method)
    if best_minimum and isinstance(chosen, Exact):
        chosen = BestMinimum(chosen, item, costs)
    return Search(chosen, item, costs, terms, Service.wanted(target, costs))


def _method(item: Item, terms: Terms, method: str) -> Method:
    if item.mean == 0:
        return _NoDemand()
    paper = Paper(item, terms) if method == "paper" else None
    check_terms(item, terms)
    # For demand this steady the paper's fits are exact, and their arithmetic is not.
    return paper if paper and item.sd > 1e-4 * item.mean else Exact(item, terms)


class _NoDemand:
    def measure(self, Q: Floats, level: Service | float, draft: bool = False) -> Rows:
        S = 0 * Q + (0 if isinstance(level, Service) else level)
        return Rows(Q, S, fill_rate=0 * Q + 1, stock=S, pi=0 * Q, backlog=0 * Q, min_order=0 * Q)


def _policy(rows: Rows, i: int, item: Item, costs: Costs, terms: Terms) -> Policy:
    Q, stock, pi = float(rows.Q[i]), float(rows.stock[i]), float(rows.pi[i])
    return Policy(
        S=float(rows.S[i]),
        Q=Q,
        share=Q / item.volume if Q else 0.0,
        fill_rate=float(rows.fill_rate[i]),
        stock=stock,
        pi=pi,
        split=cost_split(Q, item, costs, stock, pi, float(rows.backlog[i])),
        min_order=float(rows.min_order[i]),
        simulated=needs_sampling(terms, Q),
    )
