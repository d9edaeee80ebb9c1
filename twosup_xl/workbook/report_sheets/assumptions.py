"""What the plans take for granted, in a buyer's words."""

from collections.abc import Callable, Iterator

from twosup_xl.workbook.number_formats import count
from twosup_xl.workbook.report_sheets.overview import Entry, Overview


def assumptions(overview: Overview) -> Iterator[str]:
    entries = overview.entries

    def where(holds: Callable[[Entry], object], sentence: str) -> list[str]:
        number = sum(bool(holds(entry)) for entry in entries)
        some = "" if number == len(entries) else f"For {count(number, 'item')}: "
        return [some + (sentence[0].lower() + sentence[1:] if some else sentence)] * bool(number)

    yield from where(
        lambda entry: entry.revised, "You set the top-up level again as sales come in, with twosup orders."
    )
    yield from where(
        lambda entry: entry.source.fit and not entry.revised,
        "You hold the top-up level, whatever sells. To let it follow sales, plan with revise=1.",
    )
    yield from where(
        lambda entry: entry.source.fit and not entry.source.basis,
        "Demand goes on as its history suggests. A promotion or a lost customer is unknown unless you give a forecast.",
    )
    yield from where(
        lambda entry: entry.case.terms.unmet == "wait",
        "Customers wait for what is short. If they buy elsewhere, plan with unmet=lost.",
    )
    yield from where(
        lambda entry: entry.case.contract and entry.source.order is None,
        "You start with the stock that buying from supplier 2 alone would leave. If not, give on_hand.",
    )
    yield from where(
        lambda entry: not (entry.case.costs.order_cost1 or entry.case.costs.order_cost2),
        "An order or a delivery costs nothing beyond its price. If it does, give order_cost1 and order_cost2.",
    )
    yield f"Prices hold, and supplier 2 delivers any quantity. {_basis(overview)}"


def _basis(overview: Overview) -> str:
    if not overview.yearly:
        return "Money on this sheet is per period, since periods_per_year is not known for every item."
    other_length = any(
        entry.case.contract and entry.case.contract.horizon != entry.source.values["periods_per_year"]
        for entry in overview.contracts
    )
    rate = " For a contract of another length, that is its yearly rate." if other_length else ""
    return f"Money on this sheet is per year, in the currency of the prices.{rate}"
