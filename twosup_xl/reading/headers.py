"""What a column holds, going by its header."""

import re
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from twosup_xl.model.inputs import INPUTS
from twosup_xl.reading.choices import Reading
from twosup_xl.reading.sheet import Row, column_letters, text_of
from twosup_xl.reading.values import SPELLINGS, input_name, is_blank, squeezed

_THING = "item|sku|part|product|prod|article|art|material|matl|stock|artikel|produkt|teile?|produit|articulo|producto"
_CODE = "no|nr|num|number|nummer|code|cd|id|ref|key"
_AMOUNT = "qty|quantity|quantities|units|pieces|pcs|menge|anzahl|aantal|quantite|qte|cantidad|quantita|antal|stuck"
_MOVED = "sold|sales?|order|ordered|demand|demanded|invoiced?|billed|shipped|delivered|issued?|used|usage|net|total"
_MOVED += "|out|done|consumed|dispatched|despatched"
_SOLD = "sales|sold|usage|consumption|issues|issued|shipments|shipped|ordered|absatz|verbrauch|bedarf|ventes"
_DAY = "date|dt|datum|fecha|data|dato|day|tag"
_WEEK = "(?:iso|calendar|fiscal)?(?:week|wk)|kw|cw|woche|kalenderwoche|semaine|semana"
_MONTH = "(?:calendar|fiscal)?month|mon|monat|maand|mois|mes"

_SITE = "location|loc|store|shop|warehouse|whs|wh|site|plant|branch|depot|outlet|dc|distributioncent(?:er|re)|facility"
_SITE += "|werk|lager|filiale|standort|magazijn|vestiging|magasin|entrepot|almacen|tienda|magazzino|loja|склад|магазин"

_NO_SALE_DAY = "updat|due|launch|intro|expir|first|last|print|export|extract|report|modif|birth|valid"
_NO_SALE = re.compile("stock(?!ing|keeping|u)|inventory|onhand|transit|bestand|lager(?!me)|offene|restmenge|mindest")

# The usual headers of each column that is no input, the surest first.
_USUAL = {
    role: [re.compile(pattern) for pattern in patterns]
    for role, patterns in {
        "item": (
            "item",
            f"(?:{_THING})(?:{_CODE})|.*sku|material|matnr|pn|stockitem|inventory(?:item)?(?:{_CODE})"
            "|(?:product)?(?:id)?(?:defaultcode|internalreference)",
            "items|skus|parts?|products?|articles?|artikel|artikelnummer|produkt|produit|articulo|producto|uniqueid"
            "|productservice",
            "code|codigo|ean|upc|gtin|barcode|rowlabels|series",
            f"id|ref|reference|(?:{_THING})?(?:name|description|desc)|bezeichnung|particulars",
        ),
        "date": (
            f"date|datum|fecha|ds|(?:sales?|demand|transaction|trans|txn)(?:{_DAY})",
            f"(?:order|auftrags|bestell)(?:{_DAY})|.*dateorder(?:ed)?|audat",
            f"(?:invoice|posting|document|billing|buchungs|beleg|rechnungs)(?:{_DAY})|budat|fkdat|bldat",
            f"{_DAY}|timestamp|datetime|created(?:at|on)?|erdat|(?!.*(?:{_NO_SALE_DAY}))(?:.*date|date.*|.*datum)"
            "|(?:week|month|period)(?:start|end|begin|comm|of).*|(?:sold|shipped|ordered|invoiced|issued)(?:at|on)",
            f"(?:year)?(?:{_WEEK})(?:{_CODE})?|yyyyww",
            f"(?:year)?(?:{_MONTH})(?:{_CODE}|year|name)?|yyyymm",
            f"(?:fiscal)?periode?(?:{_CODE})?|quarter|time|t",
            ".*(?<!up)date|date.*|.*datum",
        ),
        "quantity": (
            "qty|quantity",
            f"(?:(?:week|month|dai)ly|actual)?demand|(?:{_MOVED})?(?:{_AMOUNT})(?:{_MOVED}|in.*)?|.+menge"
            "|(?:net)?itemssold|productuomqty|kwmeng|fkimg|lfimg|customer(?:orders|demand)",
            f"(?:{_MOVED})?(?:cases|cartons|boxes|packs|pallets)(?:{_MOVED})?",
            f"(?:(?:week|month|dai)ly|actual|unit)?(?:{_SOLD})|volume|vol|actuals?"
            "|out|outgoing|outward|outbound|stockoutqty|(?:waren)?ausgang|abgang|entnahme|uit|salidas?|sorties?|uscit[ae]",
            "(?:line|item|lineitem|product|movement|transaction|trans|base)(?:qty|quantity)",
            "amount|count|value|y|orders|done",
        ),
        "year": ("(?:fiscal|calendar|iso)?(?:year|yr)|fy|jahr|jaar|annee|ano",),
        "month": (f"(?:{_MONTH})(?:{_CODE}|name)?",),
        "location": (
            "location",
            f"(?:{_SITE})(?:{_CODE}|nbr)?",
            f"(?:{_SITE})name|storagelocation|lagerort",
        ),
        "description": (
            f"(?:{_THING})?(?:description|desc|bezeichnung|omschrijving|descripcion|descrizione|designation|libelle)",
            f"(?:{_THING})(?:name|text|title|kurztext)|maktx|shorttext|kurztext",
        ),
        "replaced_by": (
            "(?:replaced|superseded|superceded|succeeded)by(?:item|sku)?|successor|(?:replacement|new)(?:item|sku|code|part)"
            "|replacement|nachfolger|nachfolgeartikel|ersetztdurch|vervangendoor|remplacepar|(?:sustituido|reemplazado)por",
        ),
        "replaces": (
            "replaces|super[sc]edes|predecessor|old(?:item|sku|code|part)|vorganger|ersetzt|vervangt|remplace",
        ),
        "in_stock": (
            "(?:is|was|days|share|pct|percent)?(?:instock|available|withstock)(?:days|flag|share|rate|pct)?|availability",
        ),
        "stockout": (
            "(?:is|was|days|noof)?(?:stockouts?|outofstock|oos|soldout|withoutstock|nostock)(?:days|flag|share|rate|pct)?"
            "|fehltage|ausverkauft|(?:joursde)?rupture",
        ),
        "forecast": (
            "(?:demand|sales|qty)?(?:forecast(?:ed|s)?|fcst|fcast)(?:demand|sales|qty|quantity|units)?"
            "|prognose|prevision|pronostico|previsione",
        ),
        # Sales may be net of these already, so only the user can name them.
        "returns": (),
        "receipts": (
            f"(?:{_AMOUNT}|stock|goods)?(?:in|received|receipts?|incoming|inward|inbound|purchased)(?:{_AMOUNT})?"
            "|(?:zugangs?|(?:waren)?eingangs?)(?:menge)?|entradas?|entrees?|entrat[ae]",
        ),
    }.items()
}
LEAST_SURE_DATE = len(_USUAL["date"]) - 1
# Columns that stand beside demand in many sheets, and are none.
_BESIDE_DEMAND = re.compile(
    r"total|^sum(?:me)?$|gesamt|average|^avg|^mean|median|^std|^m(?:in|ax)(?:imum)?$|ytd|price|preis|prix|cost|value|revenue|"
    r"stock|onhand|inventory|weight|^rank|^no$|^nr$|^index$|invoice|customer|plant|store|warehouse|location"
)
_KIND = re.compile(".*(?:type|status|state|typ|belegart|bewegungsart)|bwart|measure|keyfigure")
_MEASURE = re.compile(
    "(?:unit|net|total|avg|average)?(?:price|preis|prix|cost|revenue|value|stock|inventory|onhand|forecast|budget|average)"
    "|temperature|promo(?:tion)?|discount|customers|transactions"
)
_CALENDAR = re.compile(
    f"(?:is|fiscal|calendar|iso)?(?:{_WEEK}|{_MONTH}|year|yr|fy|jahr|jaar|annee|ano|quarter|qtr|quartal|day|tag|hour|season"
    f"|weekday|wday|dow|dayof(?:the)?(?:week|month|year)|weekofyear|wochentag|weekend|holiday)(?:{_CODE}|name|flag)?"
)
_TIME_UNITS = {
    "day": "d|days?|daily|calendardays|tagen?|dagen|jours|dias|giorni",
    "working day": "(?:work(?:ing)?|business)days|wd",
    "week": "w|wks?|weeks?|weekly|wochen?|weken|semaines|semanas",
    "month": "mo|mths?|months?|monthly|monate?",
    "quarter": "quarters?|quarterly",
    "year": "yrs?|years?|yearly|annual|annum|pa|jahr",
}
_UNIT_WORD = re.compile("|".join(f"(?P<{unit.replace(' ', '_')}>{words})" for unit, words in _TIME_UNITS.items()))
_FILLER = re.compile("in|per|a|of|the|units?|pcs|periods?|eur|usd|gbp|pct|percent")
# A vendor's terms, by their names at supplier 2; and their names at supplier 1, where they have a bearing.
_TERMS = {
    "order_cost2": "order(?:ing)? cost|fixed cost|freight|delivery (?:cost|fee|charge)|bestellkosten",
    "price2": "(?:(?:unit|purchase|net|direct unit) )?(?:price|cost)|(?:netto|einkaufs|stuck)?preis|(?:inkoop)?prijs"
    "|prix|precio|prezzo|preco|cena|pris",
    "lead": "(?:planned )?(?:lead|delivery) ?time|lead|lt|(?:plan)?lieferzeit|wiederbeschaffungszeit|wbz|levertijd"
    "|delai|plazo|prazo|tempo di consegna|ledtid",
    "pack2": "pack(?: size)?|order multiple",
    "min_order": "moq|min(?:imum)? order(?: qty| quantity)?|mindestbestellmenge",
}
AT_SUPPLIER_1 = {"price2": "price1", "lead": "lead1", "order_cost2": "order_cost1", "pack2": "pack1"}
AT_SUPPLIER_1 |= {"min_order": "q_min", "lead_sd": "", "supplier": "supplier"}
_TERM = re.compile(r"\b(?:" + "|".join(f"(?P<{name}>{words})" for name, words in _TERMS.items()) + r")\b")
_BESIDE_TERM = re.compile(
    "in|per|at|from|of|de|d|en|units?|unitaire|unitario|eur|usd|gbp|calendar|working|business|achat|livraison|entrega"
    "|supplier|vendor|lieferant|fournisseur|proveedor|fornitore|leverancier"
)
BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")
# What a history may have beside its item, date and quantity.
TEXTS = ("description", "replaced_by", "replaces")
EXTRAS = ("location", *TEXTS, "in_stock", "stockout", "forecast", "receipts", "returns")
STOCK = ("position", "on_hand", "on_order", "due", "reserved")
# Exports have columns of these names for other ends, so one that does not read as the input is passed over.
LOOKALIKES = {"group", "supplier", "schedule", "due", "flex", "unmet", "revise", "forecast", "shelf_life", "lead1"}
LOOKALIKES |= {"on_hand", "on_order", "reserved", "start", "currency", "freight", "supplier2", "late1"}


class Heading(NamedTuple):
    """An input's name; how sure the match is, 0 being surest; and the units that the header states."""

    name: str
    rank: int
    time_unit: str = ""
    percent: bool = False


class Lettered(str):
    """The header of a column that a flag has named by its letters."""

    letters: str


def with_letters(header: Row, width: int, reading: Reading) -> Row:
    """The header, marked where a flag names a column by its letters, as it matches no header."""
    marked = header + [""] * (width - len(header))
    for name in reading.columns:
        column = column_of(name, marked)
        if (
            column is not None
            and squeezed(text_of(marked[column])) != squeezed(name)
            and text_of(marked[column]) != name
        ):
            marked[column] = Lettered(text_of(marked[column]) or name)
            marked[column].letters = name
    return marked if any(isinstance(cell, Lettered) for cell in marked) else header


def column_of(name: str, header: Row) -> int | None:
    """The column with this header, or else with these letters."""
    texts = [text_of(cell) for cell in header]
    for found in (
        (index for index, text in enumerate(texts) if text == name),
        (index for index, text in enumerate(texts) if squeezed(text) == squeezed(name) != ""),
        (index for index in range(min(len(header), 702)) if column_letters(index) == name),
    ):
        if (index := next(found, None)) is not None:
            return index
    return None


def flag_for(cell: object, reading: Reading) -> str:
    """How the user has named this column, if at all."""
    if isinstance(cell, Lettered):
        return cell.letters
    text = text_of(cell)
    loosely = (header for header in reading.columns if squeezed(header) == squeezed(text) != "")
    return text if text in reading.columns else next(loosely, "")


def assigned(cell: object, reading: Reading) -> str:
    """What the user has said that this column holds, if anything."""
    return reading.columns.get(flag_for(cell, reading), "") if reading.columns else ""


def obeyed(header: Row, roles: Mapping[int | None, str], reading: Reading) -> frozenset[object]:
    """The flags that a table obeys when its columns have these roles."""
    said = ((cell, roles.get(column)) for column, cell in enumerate(header if reading.columns else ()))
    flags = {flag_for(cell, reading) for cell, role in said if assigned(cell, reading) in (role, "ignore")}
    return frozenset({*flags, *(each for each in reading.where if column_of(each.header, header) is not None)})


def rank_as(role: str, cell: object, reading: Reading) -> int | None:
    """How surely this header names `role`: lower is surer, and None is not at all."""
    if name := assigned(cell, reading):
        return -1 if name == role else None
    return _usual_rank(role, cell) if isinstance(cell, str) and len(cell) < 80 else None


@lru_cache(4096)
def _usual_rank(role: str, text: str) -> int | None:
    spellings = squeezed(text), squeezed(BRACKETS.sub("", text)).removeprefix("sumof")
    if role == "location" and "/" in text:
        # D/C is debit or credit.
        return None
    if role == "quantity" and (_NO_SALE.search(spellings[1]) or _usual_rank("receipts", text) is not None):
        return None
    return next((rank for rank, usual in enumerate(_USUAL[role]) if any(map(usual.fullmatch, spellings))), None)


def columns_for(role: str, header: Row, reading: Reading) -> list[int]:
    """The columns that most surely hold `role`."""
    ranks = {index: rank for index, cell in enumerate(header) if (rank := rank_as(role, cell, reading)) is not None}
    return [index for index, rank in ranks.items() if rank == min(ranks.values())]


def item_column(header: Row, body: Sequence[Row], reading: Reading) -> int | None:
    first = next(iter(columns_for("item", header, reading)), None)
    rank = None if first is None else rank_as("item", header[first], reading)
    # Accounting reports group by item in a first column with no header, and their Name is the customer.
    if rank == 4 and is_blank(header[0]) and any(text_of(row[0]).startswith("Total") for row in body):
        return 0
    # Dynamics heads its codes "No.", just before the Description. In a hand-kept list that is the row's number.
    if first and rank == 4 and squeezed(text_of(header[first - 1])) in ("no", "nr"):
        counts = next((text_of(row[first - 1]) for row in body if not is_blank(row[first - 1])), "1") == "1"
        return first if counts or assigned(header[first - 1], reading) else first - 1
    if first is None or rank != 0:
        return first
    # In order lines, "Item" beside "Material" or "SKU" is the line's number: 1, 2, 3 or 10, 20, 30.
    rival = next((index for index, cell in enumerate(header) if rank_as("item", cell, reading) == 1), None)
    codes = [code for row in body if (code := text_of(row[first]).lstrip("0"))]
    numbered = all(code.isdigit() and len(code) < 5 for code in codes) and codes[:1] in (["1"], ["10"])
    return rival if rival is not None and numbered else first


def extra_columns(header: Row, reading: Reading, taken: Collection[int | None]) -> dict[str, int]:
    """The column of each of the EXTRAS that the table has."""
    free = ["" if column in taken else cell for column, cell in enumerate(header)]
    return {role: found[0] for role in EXTRAS if (found := columns_for(role, free, reading))}


def is_beside_demand(cell: object) -> bool:
    return isinstance(cell, str) and bool(_BESIDE_DEMAND.search(squeezed(cell)) or _input_heading(cell))


def is_plain_measure(cell: object) -> bool:
    """Whether a header is just a word for a figure, and so no product's name."""
    return isinstance(cell, str) and bool(_MEASURE.fullmatch(squeezed(BRACKETS.sub("", cell))))


def sorts_lines(cell: object) -> bool:
    """Whether a header is one such as Movement type or Status."""
    return isinstance(cell, str) and bool(_KIND.fullmatch(squeezed(cell)))


def names_time(cell: object) -> bool:
    """Whether a header is that of a calendar's column, such as Year or Weekday name."""
    return isinstance(cell, str) and bool(_CALENDAR.fullmatch(squeezed(cell)))


def time_unit(text: str) -> str:
    """The unit of time that a header or a cell mentions."""
    words = header_words(text)
    pairs = ["".join(pair) for pair in pairwise(words)]
    units = (_UNIT_WORD.fullmatch(word) for word in (*pairs, *words))
    return next((str(unit.lastgroup).replace("_", " ") for unit in units if unit), "")


def input_heading(cell: object, reading: Reading) -> Heading | None:
    if not isinstance(cell, str) or len(cell) > 80:
        return None
    if name := assigned(cell, reading):
        return Heading(name, -1, reading.units.get(flag_for(cell, reading)) or time_unit(cell), "%" in cell) if name in INPUTS else None
    if reading.for_orders and squeezed(BRACKETS.sub("", cell)) in ("s", "topuplevel", "topuplevels"):
        return Heading("S", 0)
    return _input_heading(cell)


@lru_cache(4096)
def _input_heading(text: str) -> Heading | None:
    percent = bool(re.search("%|pct|percent", text, re.IGNORECASE))
    unbracketed = BRACKETS.sub(" ", text)
    bare = [
        word for word in header_words(unbracketed) if not _FILLER.fullmatch(word) and not _UNIT_WORD.fullmatch(word)
    ]
    # The A of "Lead time A" is a vendor.
    bare += ["a"] * (header_words(unbracketed)[-1:] == ["a"])
    bare = [word for word in bare if word not in ("working", "business", "calendar")]
    name, unit = input_name(text), ""
    # With its unit left off, a single letter is too little to go by, unless the unit stood in brackets.
    if not name and (name := input_name(unbracketed) or (len("".join(bare)) > 1 and input_name("".join(bare))) or None):
        unit = time_unit(text)
    if not name and (term := term_in(unbracketed))[1] in (["1"], ["2"]) and not re.match(r"cost\W*\d", text, re.I):
        name, unit = AT_SUPPLIER_1[term[0]] if term[1] == ["1"] else term[0], time_unit(text)
        return Heading(name, 2, unit)
    if name == "holding" and percent:
        name = "holding_rate"
    if name not in INPUTS or not INPUTS[name].per_item:
        return None
    # The name itself is surest, and a symbol least sure.
    vague = len(squeezed(unbracketed)) < 3 or squeezed(unbracketed) in ("stock", "inventory", "instock")
    return Heading(name, 0 if squeezed(text) == squeezed(name) else 1 + vague, unit, percent)


def term_in(text: str) -> tuple[str, list[str]]:
    """The vendor's term that a header mentions, such as a price, and its other words, which may name the vendor."""
    words = " ".join(header_words(re.sub(r"(?<=[^\W\d])(?=\d)", " ", text)))
    if not (term := _TERM.search(words)):
        return "", []
    rest = _TERM.sub("", words, 1).split()
    return str(term.lastgroup), [word for word in rest if not _BESIDE_TERM.fullmatch(word) and not time_unit(word)]


def misspelt_input(text: str) -> str | None:
    """The input whose name an unknown header comes close to."""
    spelling = squeezed(BRACKETS.sub("", text))
    known = [word for word, name in SPELLINGS.items() if len(word) > 3 and name in INPUTS and INPUTS[name].per_item]
    known = [word for word in known if SPELLINGS[word] not in LOOKALIKES or word == squeezed(SPELLINGS[word])]
    known = [word for word in known if word not in ("group", "supplier", "schedule", "forecast", "flex", "start")]
    close = get_close_matches(spelling, known, 1, 0.82) or [word for word in known if _is_slip(spelling, word)]
    return SPELLINGS[close[0]] if close else None


def _is_slip(typed: str, word: str) -> bool:
    """Whether letters are swapped, or one after the first is wrong. Short words have too few for a ratio."""
    if len(typed) != len(word):
        return False
    return sorted(typed) == sorted(word) or (typed[0] == word[0] and sum(map(str.__ne__, typed, word)) == 1)


def header_words(text: str) -> list[str]:
    return [squeezed(word) for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))]
