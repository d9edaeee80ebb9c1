"""Stock lists, order lines and price lists of known content, in random layouts."""

import random
from datetime import date, timedelta

from tests.reading.layouts import CODES, DATES, Made, made_up_word

TODAY = date(2026, 3, 2)
USUAL = {
    "item": ["Item", "SKU", "Material", "Artikelnummer", "Code article", "Part No."],
    "description": ["Description", "Bezeichnung"],
    "on_hand": ["On hand", "Lagerbestand", "Stock physique", "Existencias", "Qty", "Closing balance"],
    "reserved": ["Reserved", "Allocated qty", "Reserviert", "Quantité réservée", "Committed"],
    "blocked": ["Blocked", "Damaged", "Gesperrt", "In quarantine"],
    "on_order": ["On order", "In transit", "Incoming", "Bestellbestand"],
    "lot": ["Lot", "Batch no", "Charge", "Bin"],
    "location": ["Warehouse", "Lager", "Site"],
    "expiry": ["Expiry date", "MHD", "Best before", "Date de péremption"],
    "status": ["Status", "Statut", "Estado"],
    "reference": ["PO", "Purchase order", "Bestellnummer", "N° commande"],
    "supplier": ["Vendor", "Supplier", "Lieferant", "Proveedor"],
    "ordered": ["Qty ordered", "Bestellmenge", "Quantité commandée", "Quantity"],
    "received": ["Qty received", "Geliefert", "Cantidad recibida"],
    "open": ["Open qty", "Outstanding quantity", "Offene Menge", "Reliquat"],
    "due_date": ["Due date", "Expected receipt date", "Liefertermin", "Fecha de entrega", "ETA"],
    "unit": ["UOM", "Unit of measure", "Einheit"],
    "factor": ["Conversion factor", "Qty per unit", "Umrechnung"],
    "price": ["Price", "Unit cost", "Einkaufspreis", "Prix unitaire"],
    "currency": ["Currency", "Währung", "Devise"],
    "price_per": ["Price unit", "Preiseinheit"],
    "duty": ["Duty %", "Zollsatz", "Tariff rate"],
    "surcharge": ["Freight per unit", "Fracht je Stück"],
    "tier": ["Min qty", "Staffelmenge", "From quantity"],
    "valid_to": ["Valid to", "Gültig bis", "End date"],
    "lead": ["Lead time (days)", "Lieferzeit (Tage)", "Délai (jours)"],
    "value": ["Stock value", "Amount", "Wert"],
    "weight": ["Weight", "Gewicht"],
    "created": ["Order date", "Created on", "Belegdatum"],
    "family": ["Category", "Brand"],
}
# For lines that count, and for those that do not.
STOCK_STATES = [("Available", "Blocked"), ("Frei", "Gesperrt"), ("OK", "Quarantine"), ("Vapaa", "Estetty"), ("1", "7")]
ORDER_STATES = [
    ("Open", "Cancelled"),
    ("Partly received", "Closed"),
    ("Offen", "Erledigt"),
    ("A", "Z"),
    ("Auki", "Pois"),
]
RATE = 1.25


class _Maker:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        known, self.form, code = rng.choice([0, 0.5, 1, 1]), rng.choice(DATES), rng.choice(CODES)
        self.items = [code.format(number) for number in sorted(rng.sample(range(1, 10), rng.randint(2, 6)))]
        self.headers = {
            role: rng.choice(own) if rng.random() < known else made_up_word(rng) for role, own in USUAL.items()
        }
        self.made = Made({item: {} for item in self.items})

    def some(self, *roles):
        return [role for role in roles if self.rng.random() < 0.4]

    def line(self, item, **cells):
        rng, number = self.rng, self.items.index(item)
        cells |= {"item": item, "description": f"Thing of size {number}", "family": ["Tools", "Paint"][number % 2]}
        cells |= {"value": f"{rng.uniform(9, 900):.2f}", "weight": f"{0.35 + number:.2f}"}
        return cells | {"created": TODAY - timedelta(rng.randint(1, 90))}

    def stock(self):
        rng, states, lines = self.rng, self.rng.choice(STOCK_STATES), []
        roles = ["on_hand", *self.some("lot", "location", "reserved", "blocked", "status", "expiry")]
        roles += [] if "lot" in roles else self.some("on_order")
        for item in self.items:
            own = self.made.truth[item] = {"on_hand": 0, "reserved": 0, "on_order": 0}
            for place in range(rng.randint(1, 3) if {"lot", "location"} & {*roles} else 1):
                units = rng.choice([200, rng.randint(1, 900)])
                cells = {role: rng.randint(0, units) * (role in roles) for role in ("reserved", "blocked", "on_order")}
                held, old = (role in roles and rng.random() < 0.25 for role in ("status", "expiry"))
                cells |= {
                    "status": states[held],
                    "expiry": TODAY + timedelta(rng.randint(13, 400) * (-1 if old else 1)),
                }
                cells |= {
                    "on_hand": units,
                    "lot": f"L{rng.randrange(10**5)}",
                    "location": ["North", "South", "West"][place],
                }
                lines.append(self.line(item, **cells))
                own["on_hand"] += 0 if held or old else units - cells["blocked"]
                own |= {name: own[name] + cells[name] for name in ("reserved", "on_order")}
        self.made.where = f"{self.headers['status']}!={states[1]}" * ("status" in roles)
        # Lines that where drops take their other figures with them, so a blocked lot has none.
        for line in (each for each in lines if each["status"] == states[1]):
            for name in ("reserved", "on_order"):
                self.made.truth[line["item"]][name] -= line[name]
                line[name] = 0
        return roles, lines

    def open_orders(self):
        rng, states, lines = self.rng, self.rng.choice(ORDER_STATES), []
        roles = [*rng.choice([["open"], ["ordered", "received"], ["ordered", "received", "open"]]), "due_date"]
        roles += [*self.some("reference", "supplier", "status", "created"), *["unit", "factor"] * (rng.random() < 0.3)]
        for item in self.items:
            for _ in range(rng.randint(1, 3)):
                ordered, size = rng.choice([150, rng.randint(2, 90)]), rng.choice([1, 12]) if "unit" in roles else 1
                received, closed = rng.choice([0, rng.randrange(ordered)]), "status" in roles and rng.random() < 0.3
                due, reference = TODAY + timedelta(rng.randint(1, 90)), f"P-{rng.randrange(10**5)}"
                cells = {"ordered": ordered, "received": received, "open": ordered - received, "due_date": due}
                cells |= {"status": states[closed], "unit": "Box" if size > 1 else "Each", "factor": size}
                lines.append(self.line(item, **cells, reference=reference, supplier=rng.choice(["Far", "Near"])))
                own = self.made.truth[item]
                own |= {} if closed else {due: own.get(due, 0) + size * (ordered - received)}
        self.made.where = f"{self.headers['status']}!={states[1]}" * ("status" in roles)
        return roles, lines

    def prices(self):
        rng, lines = self.rng, []
        roles = [
            "supplier",
            "price",
            "lead",
            *self.some("currency", "price_per", "duty", "surcharge", "tier", "valid_to"),
        ]
        for item in self.items:
            own = self.made.truth[item]
            for vendor, side, days in (("Far", "1", 70), ("Near", "2", 7)):
                abroad = side == "1"
                cells = {
                    "supplier": vendor,
                    "lead": days,
                    "tier": 1,
                    "valid_to": TODAY + timedelta(rng.randint(13, 300)),
                }
                cells |= {"currency": "EUR" if abroad and "currency" in roles else "USD"}
                cells |= {"price_per": rng.choice([1, 100]) if "price_per" in roles else 1}
                cells |= {role: rng.randint(1, 9) * abroad * (role in roles) for role in ("duty", "surcharge")}

                def landed(price, cells=cells):
                    rate = RATE if cells["currency"] == "EUR" else 1
                    return rate * (price / cells["price_per"] * (1 + cells["duty"] / 100) + cells["surcharge"])

                price = rng.randint(2000, 9000) / 100
                lines.append(self.line(item, **cells, price=price))
                own |= {f"price{side}": landed(price), "lead1" if abroad else "lead": days / 7}
                if abroad and "tier" in roles:
                    lines.append(self.line(item, **cells | {"tier": 80}, price=round(price - 3, 2)))
                    own["price_from_80"] = landed(price - 3)
                if "valid_to" in roles and rng.random() < 0.3:
                    lines.append(
                        self.line(item, **cells | {"valid_to": TODAY - timedelta(45)}, price=round(price - 9, 2))
                    )
        self.made.units = {self.headers["lead"]: "days", self.headers["duty"]: "%"}
        self.made.rates = {"EUR": RATE} if "currency" in roles else {}
        return roles, lines


def made_up_list(seed):
    maker = _Maker(seed)
    made, rng = maker.made, maker.rng
    made.kind = rng.choice(["stock", "open orders", "prices"])
    needed, lines = getattr(maker, made.kind.replace(" ", "_"))()
    roles = ["item", *needed, *maker.some("description", "value", "weight", "family")]
    if rng.random() < 0.5:
        rng.shuffle(roles)
    if rng.random() < 0.5:
        rng.shuffle(lines)
    made.traps = [maker.headers[role] for role in ("item", *needed)]
    same = {"open": "" if "ordered" in roles else "on_order", "value": "", "weight": "", "family": "", "created": ""}
    made.roles = {maker.headers[role]: same.get(role, role) or "ignore" for role in roles}
    made.dates = ["", "dmy", "mdy", ""][DATES.index(maker.form)]
    cells = (
        [maker.form.format(cell) if isinstance(cell := line[role], date) else str(cell) for role in roles]
        for line in lines
    )
    made.rows = [*[["Report 7"], []] * (rng.random() < 0.2), [maker.headers[role] for role in roles], *cells]
    return made
