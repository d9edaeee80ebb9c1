"""What the long run rules out, though each input is in range by itself."""

from twosup_xl.model.errors import OutOfRange
from twosup_xl.model.item import Item, Terms
from twosup_xl.model.quantities import check_packs

_MOST_REVIEWS = 1e7


def check_terms(item: Item, terms: Terms) -> None:
    check_packs(terms, item.whole)
    for name, size in (("min_order", terms.min_order), ("pack2", terms.pack2)):
        if size != "best" and size > _MOST_REVIEWS * item.volume > 0:
            raise OutOfRange(name, f"{name} is {size:g}, which is over 10 million reviews of the mean demand")


def check_policy(Q: float, item: Item, terms: Terms) -> None:
    if Q and item.volume * (1 - 1e-9) <= Q:
        raise OutOfRange(
            "Q",
            f"Q is {Q:g}; it must be below the demand per review, {item.volume:g} (review times mean), "
            "or stock grows without end",
        )
    if item.whole and Q % 1:
        raise OutOfRange("Q", f"Q is {Q:g}; with demand={item.demand} it must be a whole number")
    given_minimum(terms)
    check_terms(item, terms)


def given_minimum(terms: Terms) -> float:
    """The minimum order of a policy that is given, not sought."""
    if terms.min_order == "best":
        raise OutOfRange(
            "min_order",
            "min_order=best is for functions that choose a plan; "
            "here give the number that TWOSUP_OPT returns with output=min_order",
        )
    return terms.min_order
