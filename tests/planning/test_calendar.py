"""Orders that are right on the day: the clock, open orders, and one decision behind plan, orders and backtest."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twosup_xl import History, ItemRow, Lot, OpenOrder, order_items, plan_items, udfs
from twosup_xl.model.clock import Clock
from twosup_xl.model.records import Signing

MONDAY = date(2025, 10, 6)
TERMS = {"target": 0.95, "review": 1, "lead": 2, "horizon": 20, "revise": 1, "supplier": "Far"}
TERMS |= {"price1": 9, "price2": 10, "order_cost1": 0, "order_cost2": 0, "holding": 0.04}
SALES = np.random.default_rng(0).poisson(100 + 40 * np.sin(np.arange(150) * np.pi / 26), (3, 150)).astype(float)
EVERY_TERM = [
    {},
    {"revise": "never"},
    {"lead1": 8},
    {"lead1": 8, "revise": "never"},
    {"review": 2, "lead1": 4},
    {"lead": 1, "pack2": 24, "min_order": 30},
    {"min_order": "best", "order_cost2": 20},
    {"unmet": "lost", "lead1": 4},
    {"lost_sale_cost": 3},
    {"flex": 0.25, "lead1": 5},
    {"flex": 0.25, "lead1": 2, "revise": "never"},
    {"schedule": "yes", "lead1": 3},
    {"closed1": "6..8", "closed2": "3..5"},
    {"shelf_life": 3},
]


def week(number):
    return MONDAY + timedelta(7 * number)


def sales(weeks=0, items=1, past=104):
    labels = tuple("{}-W{:02}".format(*week(number).isocalendar()) for number in range(-past, weeks))
    return History(tuple("abc"[:items]), SALES[:items, : past + weeks], labels, "week")


def order(today=0, lines=(), known=None, lots=(), **values):
    row = ItemRow("a", values, open_orders=tuple(lines), lots=lots)
    return order_items([row], sales(today if known is None else known), TERMS, today=week(today)).items[0]


def test_a_far_supplier_starts_when_it_can_and_supplier_2_serves_until_then():
    planned = plan_items([ItemRow("a", {"lead1": 12, "on_hand": 200})], sales(), TERMS, today=MONDAY).items[0]
    assert (planned.start, planned.end) == (week(12), week(31))
    assert planned.order == order(Q=0, on_hand=200).order > 0
    signed = {"Q": planned.plan.policy.Q, "start": week(12), "on_hand": 200}
    assert [order(today, **signed).Q for today in (9, 10, 29, 30)] == [0, signed["Q"], signed["Q"], 0]


def test_the_season_is_that_of_the_contracts_own_dates():
    high, low = (plan_items((), sales(), TERMS | {"start": week(n), "horizon": 8}).items[0].plan for n in (10, 36))
    assert (high.forecast, low.forecast) == pytest.approx((138, 62), rel=0.12)


def test_an_old_sales_file_is_bridged_and_does_not_stop_the_clock():
    signed = {"schedule": (500, *[80] * 19), "start": week(2), "on_hand": 100}
    old, fresh = order(6, known=0, **signed), order(6, **signed)
    assert old.Q == fresh.Q == 80
    assert old.order == pytest.approx(fresh.order, rel=0.25)
    assert "6 weeks before today" in old.status


def test_a_history_over_a_year_old_is_planned_from_its_own_end():
    found = plan_items((), sales(), TERMS, today=week(60))
    assert (found.today, found.items[0].start, found.items[0].status) == (MONDAY, week(2), "ok")
    assert plan_items((), sales(), TERMS | {"start": week(70)}, today=week(60)).today == week(60)


def test_after_the_contract_supplier_2_goes_on_alone():
    found = order(30, Q=90, start=week(2), on_hand=150)
    assert (found.Q, found.order, found.delivered, found.to_come) == (0, order(30, Q=0, on_hand=150).order, 1800, 0)
    assert f"has ended: its last delivery was due on {week(21)}" in found.status


def test_an_own_forecast_as_long_as_the_contract_gives_an_order_at_the_last_review():
    row = ItemRow("a", {"sd": 10, "forecast": (100,), "Q": 50, "horizon": 1, "on_hand": 0})
    assert order_items([row], None, TERMS).items[0].order > 200


@settings(max_examples=25)
@given(
    today=st.integers(0, 24),
    weekday=st.integers(0, 6),
    lead=st.integers(1, 3),
    lead1=st.sampled_from([3, 7]),
    near=st.integers(0, 150),
    listed=st.integers(1, 30),
    more=st.sampled_from([{}, {"unmet": "lost"}, {"review": 2}, {"flex": 0.2}, {"late1": 1}]),
)
def test_the_same_pipeline_gives_the_same_order_however_it_is_told(today, weekday, lead, lead1, near, listed, more):
    step, day = more.get("review", 1), week(today) + timedelta(weekday)
    values = {"Q": 70 * step, "start": week(lead1), "lead": lead, "lead1": lead1, "on_hand": 120} | more
    ahead = [number - today for number in range(lead1, lead1 + 20, step) if number > today]
    own = [OpenOrder(near, week(today + 1), "Near")]

    def found(lines=(), **stock):
        row = ItemRow("a", values | stock, open_orders=tuple(lines))
        return order_items([row], sales(today), TERMS, today=day).items[0].order

    far = [OpenOrder(70 * step, week(today + period), "Far") for period in ahead]
    due = [near * (period == 1) + 70 * step * (period in ahead) for period in range(1, lead1)]
    assert found(own) == found(own + far) == found(own + far[:listed]) == found(due=tuple(due)) is not None


@pytest.mark.parametrize("terms", EVERY_TERM, ids=str)
def test_running_twice_never_orders_twice(terms):
    terms = {name: value for name, value in terms.items() if name != "schedule"}
    signed = {"Q": 60, "start": week(2), "on_hand": 90} | terms | ({"S": 420} if "revise" in terms else {})
    first = order(4, **signed)
    lines = [OpenOrder(first.order, first.due_date, "Near")]
    if first.order1 is not None:
        lines += [OpenOrder(60, week(n), "Far") for n in range(5, 4 + terms["lead1"])]
        lines.append(OpenOrder(first.order1, first.due_date1, "Far"))
    again = order(4, lines, **signed)
    assert first.order + (first.order1 or 0) > 0
    assert (again.order, again.order1) == (0, None)


def test_a_day_with_no_review_orders_nothing_and_books_nothing():
    odd, even = (order(today, Q=150, start=week(4), review=2, on_hand=400) for today in (5, 6))
    assert (odd.order, odd.Q, odd.next_review, even.Q) == (0, 0, week(6), 150)
    assert "no review is due today" in odd.status


def test_a_contract_that_starts_between_two_reviews_orders_on_signing_day():
    planned = plan_items([ItemRow("a", {"lead1": 5, "review": 2, "on_hand": 200})], sales(), TERMS).items[0]
    assert (planned.start, planned.order) == (week(5), order(Q=0, on_hand=200).order)


@settings(max_examples=12)
@given(
    units=st.integers(10, 600),
    more=st.sampled_from([{}, {"review": 3}, {"pack2": 24}, {"flex": 0.2, "lead1": 5}, {"late1": 1}, {"S": 450}]),
)
def test_a_later_arrival_never_lowers_todays_order(units, more):
    orders = [order(0, [OpenOrder(units, week(n), "Near")], Q=30, on_hand=100, **more).order for n in range(-1, 8)]
    assert orders == sorted(orders)
    assert orders[0] < orders[-1]


@pytest.mark.parametrize("terms", EVERY_TERM, ids=str)
def test_the_plan_the_formula_and_the_orders_give_one_first_order(terms):
    # The cap leaves something for supplier 2.
    terms = terms | {"q_max": 90}
    planned = plan_items([ItemRow("a", {"on_hand": 5, "on_order": 10})], sales(), TERMS | terms).items[0]
    policy = planned.plan.policy
    signed = terms | {"Q": policy.Q, "schedule": policy.schedule or "no", "start": planned.start}
    table = [["item", *sales().labels], ["a", *SALES[0, :104]]]
    options = (
        "; ".join(f"{name}={value}" for name, value in (TERMS | terms).items()) + f"; today={MONDAY}; output=order"
    )
    formula = udfs.TWOSUP_PLAN([["item", "on_hand", "on_order"], ["a", 5, 10]], table, options)
    ordered = order_items([ItemRow("a", {"on_hand": 5, "on_order": 10})], sales(), TERMS | signed).items[0]
    assert planned.order == formula[1][0] == ordered.order > 0


@pytest.mark.parametrize("terms", EVERY_TERM, ids=str)
def test_the_backtest_is_a_buyer_who_signs_and_then_orders_each_week(terms):
    terms = TERMS | {"horizon": 8} | terms
    found = plan_items((), sales(), terms, backtest=True).backtest
    first, transit, life = found.fit_periods - 104, int(np.ceil(terms["lead"])), terms.get("shelf_life", 999)
    planned = plan_items((), sales(first, past=104), terms).items[0]
    policy, start = planned.plan.policy, (planned.start - week(first) + timedelta(6)).days // 7
    signed = terms | {"Q": policy.Q, "schedule": policy.schedule or "no", "start": planned.start}
    signed |= {
        name: "..".join(str(week(first + int(n))) for n in terms[name].split(".."))
        for name in ("closed1", "closed2")
        if name in terms
    }
    signed |= ({"S": policy.S} if terms["revise"] == "never" else {}) | {"min_order": policy.min_order}
    report = Signing(signed | {"start": planned.start}, week(first), margin=policy.margin)
    opening = planned.plan.single.S - SALES[0, found.fit_periods - terms["review"] : found.fit_periods].sum()
    shelf, backlog, lines, short = {transit - 1 + life: max(opening, 0)}, max(-opening, 0), [], 0.0
    if "flex" not in terms:
        dates = zip(range(start, start + 8, terms["review"]), policy.schedule or [policy.Q] * 8, strict=False)
        lines = [(period, units, "Far") for period, units in dates]
    for now in range(start + 8):
        shelf[now + life] = shelf.get(now + life, 0) + sum(units for period, units, _ in lines if period == now)
        lines = [line for line in lines if line[0] > now]
        open_orders = tuple(OpenOrder(units, period - now, vendor) for period, units, vendor in lines if units)
        lots = tuple(Lot(units, gone - now - 1) for gone, units in shelf.items() if life < 999)
        row = ItemRow(
            "a", {"on_hand": sum(shelf.values()) - backlog}, open_orders=open_orders, lots=lots, signing=report
        )
        today = order_items([row], sales(first + now), signed, today=week(first + now)).items[0]
        lines += [(now + transit, today.order, "Near")]
        lines += [(now + terms["lead1"], today.order1, "Far")] if today.order1 is not None else []
        wanted = demand = SALES[0, found.fit_periods + now]
        wanted += backlog
        for gone in sorted(shelf):
            wanted, shelf[gone] = max(wanted - shelf[gone], 0), max(shelf[gone] - wanted, 0)
        short += min(wanted, demand) * (now >= start)
        backlog = wanted * ("unmet" not in terms and "lost_sale_cost" not in terms)
        shelf.pop(now + 1, None)
    (item,) = found.items
    assert item.achieved_fill == pytest.approx(1 - short / item.demand, abs=1e-9)


def test_an_order_counts_when_it_arrives_and_the_exceptions_say_what_to_do():
    alone = order(Q=0, on_hand=250)
    far = order(0, [OpenOrder(500, week(10), "Near", "P-1")], Q=0, on_hand=250)
    assert far.order == alone.order > 0
    assert f"order P-1 of 500 from Near, due on {week(10)}, comes too late to count" in far.status
    overdue, dead = (order(0, [OpenOrder(50, week(n), "Near")], Q=0, on_hand=250) for n in (-2, -30))
    assert (overdue.order, dead.order) == (alone.order - 50, alone.order)
    assert ("chase it" in overdue.status, "long overdue, and not counted on" in dead.status) == (True, True)
    assert "comes too early" in order(0, [OpenOrder(300, week(1), "Near")], Q=0, on_hand=1200).status
    assert "comes after the stock runs out" in order(0, [OpenOrder(300, week(2), "Near")], Q=0, on_hand=20).status


def test_reserved_stock_comes_off():
    assert order(Q=0, on_hand=300, reserved=120).order == order(Q=0, on_hand=180).order


def test_a_lot_that_is_about_to_expire_is_replaced():
    fresh, old = (order(lots=lots, Q=0, on_hand=400) for lots in ((), (Lot(400, week(1) - timedelta(1)),)))
    assert fresh.order == 0
    assert old.order > 200
    assert "will expire" in old.status


def test_an_overdue_ship_is_expected_when_such_ships_come():
    signed = {"Q": 90, "start": week(-5), "late1": 3, "on_hand": 100}
    late = order(0, [OpenOrder(90, week(n), "Far") for n in range(-2, 3)], **signed)
    here = order(0, [OpenOrder(90, week(n), "Far") for n in range(1, 3)], **signed | {"on_hand": 370})
    assert late.order - here.order == pytest.approx(270 * np.exp(-2 / 3), abs=1)
    assert (late.delivered, here.delivered) == (270, 540)


def test_the_last_order_before_supplier_2_closes_covers_the_gap():
    closed = {"Q": 0, "on_hand": 250, "closed2": ((week(3), week(6) - timedelta(1)),)}
    assert order(**closed).order - order(Q=0, on_hand=250).order == pytest.approx(3 * 120, rel=0.15)
    assert (order(1, **closed).order, "is closed" in order(1, **closed).status) == (0, True)


def test_on_order_under_flex_holds_supplier_1s_fixed_orders_once():
    signed = {"Q": 90, "flex": 0.2, "lead1": 6, "on_hand": 110}
    total, dated = order(on_order=5 * 90 + 20, **signed), order(due=(110, 90, 90, 90, 90), **signed)
    assert (total.order, total.order1) == (dated.order, dated.order1)
    assert total.order > 0


def test_a_signed_schedule_is_not_applied_at_each_location():
    history = History(("a", "a"), SALES[:2], locations=("North", "South"))
    found = plan_items([ItemRow("a", {"schedule": (50,) * 20})], history, TERMS).items
    assert all("schedule is given for the whole item" in each.status for each in found)


def test_a_row_in_error_does_not_shift_its_part_of_a_limit_unseen():
    rows = [ItemRow("a", {}), ItemRow("b", {"lead": -1})]
    found = plan_items(rows, sales(items=2), TERMS | {"spend_min": 30_000}).items[0]
    assert found.status.startswith("warning: spend_min is shared without b")


@given(
    day=st.dates(date(2020, 1, 1), date(2030, 1, 1)),
    periods=st.integers(-40, 40),
    year=st.sampled_from([365, 52, 12, 4, 250]),
)
def test_a_period_as_a_date_comes_back_as_that_period(day, periods, year):
    clock = Clock(day, year)
    assert clock.period_of(clock.day(periods)) == periods
    assert clock.arrival(clock.day(periods)) == periods or year == 250 or (day.day > 28 and periods < 0)


@pytest.mark.parametrize("Q", [0, 92])
@pytest.mark.parametrize("minimum", [500, 3000])
def test_a_minimum_order_of_many_months_is_placed_before_the_stock_runs_out(Q, minimum):
    """A plain loop that places just the orders that it is given, on steady demand."""
    demand = np.random.default_rng(1).poisson(100, (1, 144)).astype(float)
    stock, coming, short = 300.0, [Q], 0.0
    for now in range(104, 144):
        values = TERMS | {"Q": Q, "horizon": 52, "min_order": minimum, "on_hand": stock, "due": tuple(coming)}
        found = order_items([ItemRow("a", values)], History(("a",), demand[:, :now], period="week")).items[0]
        short += demand[0, now] - np.clip(stock, 0, demand[0, now])
        stock, coming = stock - demand[0, now] + coming[0], [found.order + Q]
    assert 1 - short / demand[0, 104:].sum() >= 0.95


def test_supplier_1_under_another_name_counts_once_or_is_warned_of():
    def found(vendor, quantity):
        lines = [OpenOrder(quantity, week(n), vendor) for n in (5, 6, 7)]
        return order(4, lines, Q=70, start=week(2), on_hand=120, supplier2="Near")

    named, coded = found("Far", 70), found("V1001", 70)
    assert (coded.order, coded.position) == (named.order, named.position)
    assert "V1001 are as signed, so they are taken as Far's" in coded.status
    assert "V1001 in the open orders is neither supplier" in found("V1001", 55).status
    assert "neither" not in named.status + found("Near", 55).status


def test_with_part_of_a_period_as_lead_the_first_delivery_comes_with_an_order_from_supplier_2():
    planned = plan_items((), sales(), TERMS | {"lead": 10 / 7, "lead1": 6}, today=MONDAY).items[0]
    assert planned.start == week(5) + timedelta(10)
    assert "supplier 1 delivers" not in order(8, Q=70, start=planned.start, lead=10 / 7, on_hand=200).status


def test_a_review_well_before_its_day_is_warned_of_and_the_right_day_is_named():
    found = order(8, Q=70, start=week(2), lead=8 / 7, on_hand=200)
    assert "supplier 1 delivers 6 days after today's order would come" in found.status
    assert found.next_review == week(10) - timedelta(8)


@pytest.mark.parametrize("year", [365, 365.25])
def test_a_lead_in_days_comes_back_as_those_days_in_a_monthly_plan(year):
    clock = Clock(date(2026, 12, 20), 12)
    assert [(clock.day(days * 12 / year) - clock.today).days for days in range(31)] == list(range(31))
