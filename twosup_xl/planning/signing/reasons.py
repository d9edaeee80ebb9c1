"""Why a plan has no standing order, or one above the forecast."""

from twosup_xl.model.quantities import Quantities
from twosup_xl.planning.contract.forecast_case import ForecastCase


def reason_for(
    Q: float, case: ForecastCase, volume: float, allowed: Quantities, breakeven: float | None, single: float
) -> str:
    """Empty where Q needs no explaining. `volume` is the demand per review, and `single` single sourcing's level."""
    if not Q:
        return _why_none(case, volume, allowed, breakeven)
    if volume * (1 + 1e-9) >= Q * case.agreement.open_share or case.terms.flex == "any":
        return ""
    return f"Q is above the forecast {_why_more(Q, case, volume, allowed, single)}"


def _why_none(case: ForecastCase, volume: float, allowed: Quantities, breakeven: float | None) -> str:
    costs = case.costs
    if not volume:
        return "there is no demand"
    if case.Q == 0:
        return "Q is signed at 0"
    if not allowed.count:
        return "the terms allow no standing order" + " below the demand per review" * case.endless
    if volume < allowed.low:
        least = f"the forecast is {volume:.3g} a review, and the least Q is {allowed.low:g}"
        return f"demand is too low for a standing order: {least}"
    discount = costs.price2 - costs.price_at(volume)
    if discount <= 0:
        cause = "supplier 1 is too dear"
    elif discount * volume <= costs.order_cost1:
        cause = "supplier 1's order cost is more than its lower price can save"
    else:
        cause = "demand is too uncertain for this discount"
    if breakeven is None:
        return f"{cause}: a standing order costs more in stock and deliveries than any discount could save"
    return f"{cause}: a standing order pays only below a price of {breakeven:,.6g}"


def _why_more(Q: float, case: ForecastCase, volume: float, allowed: Quantities, single: float) -> str:
    costs, state = case.costs, case.state
    if case.Q is not None:
        return "as it is signed"
    if costs.price_at(Q) < costs.price_at(volume):
        return f"to earn the price of {costs.price_at(Q):g}"
    if allowed.low > volume:
        return f"because the least Q is {allowed.low:g}"
    if Q - allowed.step < volume:
        return (
            f"because it is rounded to {'packs of ' + format(allowed.step, 'g') if case.terms.pack1 else 'whole units'}"
        )
    if case.life:
        return "to replace what expires"
    if case.terms.flex:
        return "because each order can be lowered"
    if state and not case.agreement.run_up and state.position(case.agreement.transit) < single - volume:
        return "to build up the stock, which opens low"
    if costs.order_cost2 > (costs.price2 - costs.price_at(Q)) * volume / 10:
        return "to spare orders at supplier 2"
    return "because a unit too few costs the discount, and one too many only a short wait in stock"
