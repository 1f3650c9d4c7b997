"""A part's price, as people type it."""

import re
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from nrs08.files.problems import quoted
from nrs08.files.toml import Table
from nrs08.files.words import _

_CENT, _MOST = Decimal("0.01"), 10**9
_CURRENCY = r"(€|\$|£|[A-Z]{3}|(?i:euros?|eur))?"
_TYPED = re.compile(rf"{_CURRENCY}\s*([0-9][0-9.,'\s]*?)\s*{_CURRENCY}")
# With a decimal point, and with a decimal comma or the Spanish apostrophe. Thousands may be marked.
_FORMS = tuple(
    re.compile(rf"(\d+|[1-9]\d{{0,2}}(?:[{thousands}\s]\d{{3}})+)(?:[{mark}](\d+))?")
    for mark, thousands in ((".", ",'"), (",'", "."))
)
_SAME = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP"}


class Price(NamedTuple):
    amount: Decimal
    currency: str = ""  # empty if it is not stated

    @property
    def shown(self) -> str:
        cents = self.amount.quantize(_CENT)
        return f"{cents if cents == self.amount else self.amount.normalize():f}"

    def times(self, quantity: float) -> "Price":
        return self._replace(amount=(self.amount * Decimal(quantity)).quantize(_CENT, ROUND_HALF_UP))


def read_price(table: Table, currency: str) -> Price | None:
    """`currency` is that of the catalogue's earlier prices, if they state one."""
    value = table.raw("price")
    if value is None or not str(value).strip():
        return None
    amounts, stated = set(), ""
    if type(value) in (int, float):
        amounts = {amount for amount in [Decimal(str(value))] if amount.is_finite()}
    elif isinstance(value, str) and (typed := _TYPED.fullmatch(value.strip()[:100])):
        stated = (typed[1] or typed[3] or "").upper()
        read = filter(None, (form.fullmatch(typed[2]) for form in _FORMS))
        amounts = {Decimal(re.sub(r"\D", "", each[1]) + f".{each[2] or 0}") for each in read}
    stated, shown = _SAME.get(stated, stated), quoted(str(value))
    if len(amounts) > 1:
        cause = _("{value} may have thousands or decimals").format(value=shown)
        table.complain("price", cause, _("write it as a number with no quotes, like 1234 or 1.234"))
    elif not amounts or not 0 <= min(amounts) < _MOST:
        fix = _("write it like {example}").format(example='12.5, "12,50 €"')
        table.complain("price", _("{value} is not a price").format(value=shown), fix)
    elif stated and currency and stated != currency:
        cause = _("is in {one}, but an earlier price is in {other}").format(one=stated, other=currency)
        table.complain("price", cause, _("give every price in one currency"))
    else:
        return Price(amounts.pop(), stated)
    return None
