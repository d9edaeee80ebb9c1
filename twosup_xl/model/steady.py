"""The long-run model's answers for one item, and the best plans of many at once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from twosup_xl.model.arrays import Floats, Ints
from twosup_xl.model.checks import check_policy, check_terms
from twosup_xl.model.exact.measures import Exact, needs_sampling
from twosup_xl.model.item import Costs, Item, Terms
from twosup_xl.model.method import Level, Method, Rows, Service
from twosup_xl.model.minimum import BestMinimum
from twosup_xl.model.paper import Paper
from twosup_xl.model.results import Choice, CostSplit, Measures, Policy
from twosup_xl.model.search import Question, search

# Items calculated together: enough to share out Python's own time, few enough to stay in the processor's cache.
_BATCH = 40
# A longer review has so many terms that it fills the memory by itself.
_LONGEST_SHARED_REVIEW = 31
_FIRST = np.zeros(1, np.intp)


def measures(S: float, Q: float, item: Item, terms: Terms, method: str) -> Measures:
    check_policy(Q, item, terms)
    rows = _method(item, terms, method).measure(_FIRST, np.array([Q]), Level(S=np.array([S])))
    found = (float(values[0]) for values in (rows.fill_rate, rows.stock, rows.pi, rows.backlog))
    fill_rate, stock, pi, backlog = found
    return Measures(fill_rate, stock, pi, backlog, needs_sampling(terms, Q))


def level(target: float, Q: float, item: Item, terms: Terms, method: str) -> float:
    check_policy(Q, item, terms)
    return float(_method(item, terms, method).measure(_FIRST, np.array([Q]), Level([Service(target)])).S[0])


def cost_split(Q: float, item: Item, costs: Costs, stock: float, pi: float, backlog: float) -> CostSplit:
    """Equation 1, but with supplier 2's true long-run volume: all that is sold and does not come from supplier 1."""
    return CostSplit(
        purchases1=costs.price_at(Q) * Q,
        purchases2=costs.price2 * (item.volume - Q),
        ordering=costs.order_cost1 * (Q > 0) + costs.order_cost2 * pi,
        holding=costs.holding * item.review * stock,
        backorders=costs.backorder_cost * item.review * backlog,
    )


def choose(questions: Sequence[Question]) -> list[Choice]:
    """Each item's answer is the same, to rounding, whatever the others are."""
    choices = {}
    for places in _batches(questions):
        batch = [questions[i] for i in places]
        for i, (rows, best, breakeven) in zip(places, search(_method_for(batch), batch), strict=True):
            single = _policy(rows, 0, questions[i])
            choices[i] = Choice(_policy(rows, best, questions[i]) if best else single, single, breakeven)
    return [choices[i] for i in range(len(questions))]


def policies(Q: Floats, target: float | None, item: Item, costs: Costs, terms: Terms, method: str) -> list[Policy]:
    """The best policy for each Q."""
    for q in Q.tolist():
        check_policy(q, item, replace(terms, min_order=0.0))
    question = Question(target, item, costs, terms, method)
    rows = _method_for([question]).measure(np.zeros(len(Q), np.intp), Q, Level([question.service]))
    return [_policy(rows, i, question) for i in range(len(Q))]


def _batches(questions: Sequence[Question]) -> Iterator[list[int]]:
    """The places of questions that one method can answer together. Those of like spread need like lattices."""
    kinds: dict[tuple[bool, bool], list[int]] = defaultdict(list)
    for i, each in enumerate(questions):
        if each.smooth and each.method == "exact" and each.item.review <= _LONGEST_SHARED_REVIEW:
            kinds[bool(each.target), bool(each.costs.backorder_cost)].append(i)
        else:
            yield [i]
    for places in kinds.values():
        places.sort(key=lambda i: questions[i].item.sd ** 2 / questions[i].item.mean / questions[i].item.volume)
        yield from (places[start : start + _BATCH] for start in range(0, len(places), _BATCH))


def _method_for(batch: Sequence[Question]) -> Method:
    _, item, costs, terms, method = batch[0]
    if len(batch) > 1:
        return Exact([each.item for each in batch], terms)
    if terms.min_order == "best" and method == "exact" and item.mean:
        check_terms(item, terms)
        return BestMinimum(item, costs, terms)
    return _method(item, terms, method)


def _method(item: Item, terms: Terms, method: str) -> Method:
    if item.mean == 0:
        return _NoDemand()
    paper = Paper(item, terms) if method == "paper" else None
    check_terms(item, terms)
    # For demand this steady the paper's fits are exact, and their arithmetic is not.
    return paper if paper and item.sd > 1e-4 * item.mean else Exact([item], terms)


class _NoDemand(Method):
    def measure(self, item: Ints, Q: Floats, level: Level, draft: bool = False) -> Rows:
        S = 0 * Q if level.S is None else level.S
        return Rows(Q, S, fill_rate=0 * Q + 1, stock=S, pi=0 * Q, backlog=0 * Q, min_order=0 * Q)


def _policy(rows: Rows, i: int, question: Question) -> Policy:
    _, item, costs, terms, _ = question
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
