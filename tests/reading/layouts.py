"""Tables of known demand in random layouts."""

import random
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

USUAL = {
    "item": ["Item", "SKU", "Material", "Artikelnummer"],
    "date": ["Date", "Posting date", "Datum"],
    "quantity": ["Qty", "Menge", "Units sold"],
    "price": ["Price", "Unit cost"],
    "count": ["Stock", "Customers"],
    "document": ["Invoice"],
    "paid": ["Due date"],
    "year": ["Year"],
    "month": ["Month"],
    "week": ["Week"],
    "weekday": ["Weekday"],
    "kind": ["Type", "Movement type"],
    "site": ["Store", "Warehouse"],
    "family": ["Category"],
}
CODES = ["A{:03}", "{:02}7", "100{}", "R{:02}", "P{}", "4530{}", "201{}", "Bolt M{}"]
KINDS = [("OUT", "IN"), ("Issue", "Receipt"), ("Myynti", "Osto"), ("601", "101"), ("販売", "入荷"), ("W", "P")]
WEEKDAYS = ["Mon Tue Wed Thu Fri Sat Sun", "ma ti ke to pe la su", "1 2 3 4 5 6 7"]
DATES = ["{:%Y-%m-%d}", "{:%d.%m.%Y}", "{:%m/%d/%Y}", "{:%d-%b-%y}"]


@dataclass
class Made:
    """`truth` is by item. `traps` are the headers of columns that may truly mislead. The rest is the right mapping."""

    truth: dict
    rows: list[list[str]] = field(default_factory=list)
    traps: list[str] = field(default_factory=list)
    kind: str = "sales"
    shape: str = "list"
    roles: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    where: str = ""
    dates: str = ""


def made_up_word(rng):
    return "".join(rng.choices(rng.choice(["бгджзклмнпф", "ŋøþæðħłŧ"]), k=7)).title()


class _Maker:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.known, self.form, self.weekdays = rng.choice([0, 0.5, 1]), rng.choice(DATES), rng.choice(WEEKDAYS).split()
        code, self.step, scale = rng.choice(CODES), rng.choice([1, 7]), rng.choice([3, 30, 900])
        self.items = [code.format(number) for number in sorted(rng.sample(range(1, 10), rng.randint(1, 6)))]
        start = date(2023, 1, 2) + timedelta(7 * rng.randrange(100))
        self.days = [start + timedelta(day) for day in range(0, 7 * rng.randint(6, 20), self.step)]
        self.sold = {item: [rng.randint(1, scale) for _ in self.days] for item in self.items}
        self.headers = {role: self._header(role) for role in USUAL}
        self.made = Made(
            {item: np.reshape(own, (-1, 7 // self.step)).sum(1).tolist() for item, own in self.sold.items()}
        )

    def _header(self, role):
        if self.rng.random() < self.known:
            return self.rng.choice(USUAL[role])
        return made_up_word(self.rng)

    def some(self, *roles):
        """With fewer items, these columns could just as well be the items."""
        fewest = {"family": 3, "site": 2, "kind": 2, "weekday": 2}
        return [role for role in roles if self.rng.random() < 0.3 and len(self.items) >= fewest.get(role, 1)]

    def cells(self, item, day):
        """A cell for each role but the quantity."""
        rng, number = self.rng, self.items.index(item)
        return {
            "item": item,
            "date": self.form.format(day),
            "paid": self.form.format(day + timedelta(30)),
            "price": f"{3.15 + 1.07 * number + rng.randrange(4) / 10:.2f}",
            "count": rng.randrange(500),
            "document": f"N{rng.randrange(10**6)}",
            "year": day.year,
            "month": day.month,
            "week": day.isocalendar().week,
            "weekday": self.weekdays[day.weekday()],
            "family": ["Tools", "Paint"][number % 2],
        }

    def parts(self, roles, units, kinds):
        """One sale as lines: in two stores, and beside a receipt."""
        first = self.rng.randint(0, units) if "site" in roles else units
        for site, own in [("North", first), ("South", units - first)][: 1 + ("site" in roles)]:
            yield {"site": site, "kind": kinds[0]}, own
        if "kind" in roles:
            yield {"site": "North", "kind": kinds[1]}, self.rng.randint(1, 50)

    def long(self):
        roles = ["item", "date", "quantity", *self.some(*list(USUAL)[3:])]
        kinds, sign = self.rng.choice(KINDS), self.rng.choice([1, 1, -1])
        self.rng.shuffle(roles)
        lines = [
            self.cells(item, day) | part | {"quantity": units * (sign if part["kind"] == kinds[0] else 1)}
            for at, day in enumerate(self.days)
            for item in self.items
            for part, units in self.parts(roles, self.sold[item][at], kinds)
        ]
        if order := self.rng.choice(["", "", "item", "kind"]):
            lines.sort(key=lambda line: line[order])
        self.made.where = f"{self.headers['kind']}={kinds[0]}" * ("kind" in roles)
        self.made.traps = [self.headers["kind"]] * ("kind" in roles) + [self.headers["item"]] * (len(self.items) == 1)
        return [[self.headers[role] for role in roles], *([line[role] for role in roles] for line in lines)]

    def wide(self):
        roles, kinds = ["item", *self.some("price", "count", "family", "kind", "site", "paid")], self.rng.choice(KINDS)
        self.rng.shuffle(roles)
        roles.sort(key=lambda role: role != "item" and self.rng.random() < 0.5)
        cut = self.rng.randint(roles.index("item") + 1, len(roles))
        counted = self.step == 7 and self.rng.random() < 0.3
        periods = [f"P{at + 1}" if counted else self.form.format(day) for at, day in enumerate(self.days)]
        rows = [([self.headers[role] for role in roles], periods)]
        for item in self.items:
            for own in zip(*(self.parts(roles, units, kinds) for units in self.sold[item]), strict=True):
                cells = self.cells(item, self.days[0]) | own[0][0]
                rows.append(([cells[role] for role in roles], [units for _, units in own]))
        self.made.where = f"{self.headers['kind']}={kinds[0]}" * ("kind" in roles)
        self.made.traps = [self.headers["kind"]] * ("kind" in roles)
        return [[*cells[:cut], *figures, *cells[cut:]] for cells, figures in rows]

    def tall(self):
        # Whole numbers under an unknown header are just what an item is here, so counts keep a usual name.
        self.headers["count"] = self.rng.choice(USUAL["count"])
        roles = ["date", *self.items, *self.some("price", "count", "year", "month", "week", "weekday")]
        if self.rng.random() < 0.3:
            self.rng.shuffle(roles)
        self.made.traps = [self.headers[role] for role in roles if role in USUAL and role != "date"]
        lines = (
            self.cells(self.items[0], day) | {item: self.sold[item][at] for item in self.items}
            for at, day in enumerate(self.days)
        )
        return [[self.headers.get(role, role) for role in roles], *([line[role] for role in roles] for line in lines)]


def made_up(seed):
    maker = _Maker(seed)
    made = maker.made
    made.shape = maker.rng.choice(["long", "long", "wide", "tall"])
    rows = [["Report 7"], []] * (maker.rng.random() < 0.2) + getattr(maker, made.shape)()
    made.rows = [list(map(str, row)) for row in rows]
    same = {"item": "item", "date": "date", "quantity": "quantity", "site": "location", "kind": "status"}
    made.roles = {header: same.get(role, "ignore") for role, header in maker.headers.items()}
    made.roles |= dict.fromkeys(maker.items, "series") if made.shape == "tall" else {}
    made.dates = ["", "dmy", "mdy", ""][DATES.index(maker.form)]
    return made
