"""The figures in a notice's options: which option counts, and what it pays or gives."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import evolve
from indexledger.handlers.messages.message import CREDIT, DEBIT, Message, Money, Movement, Option
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.notices.codes import Contradiction
from indexledger.ledger.values.numbers import ZERO, to_text

Amount = tuple[Fraction, str]


class Waits(Exception):
    """A term is missing. The text completes "waits for"."""


def of_kind(message: Message, *kinds: str) -> list[Option]:
    """The options of the first of these kinds that it has, the default first. Without any, its general terms."""
    for kind in kinds:
        if found := [option for option in message.options if option.kind == kind]:
            return sorted(found, key=lambda option: not option.default)
    return [] if message.options else [Option()]


def gross_rate(message: Message, quoted_in: str | None, cautions: list[str]) -> Amount:
    """The gross amount a share, in the share's own currency if that is offered. All statements of it must agree."""
    levels = [
        [evolve(rate, currency=rate.currency or option.currency) for rate in level]
        for option in of_kind(message, "CASH")
        for level in (*option.gross, *message.general.gross)
    ]
    if not levels:
        raise Waits("the gross rate of a cash option (GRSS)")
    currency = _preferred((rate for level in levels for rate in level), quoted_in)
    # A rate with no currency may be the same one, unless it is another option's that is still unknown.
    if any(rate.currency == currency for level in levels for rate in level) and len(of_kind(message, "CASH")) > 1:
        levels = [level for level in levels if any(rate.currency == currency for rate in level)]
    totals = set()
    for level in levels:
        if len({rate.currency for rate in level if rate.part and rate.currency}) > 1:
            _same_parts_in_each_currency(level)
        rates = dict.fromkeys(rate for rate in level if rate.currency in (currency, None))
        stated = [(rate.part, _known(rate, "the gross rate (GRSS)")) for rate in rates]
        totals |= {amount for part, amount in stated if not part}
        parts = [(part, amount) for part, amount in stated if part]
        if len(dict(parts)) < len(parts):
            raise Contradiction(f"its gross rates disagree: {_listed(amount for _, amount in parts)}")
        if parts:
            totals.add(sum(dict(parts).values(), ZERO))
        if len(parts) > 1:
            cautions.append(f"the amount is the sum of the rates for {' and '.join(dict(parts))}")
    if len(totals) > 1:
        raise Contradiction(f"its gross rates disagree: {_listed(totals)}")
    if currency is None:
        raise Waits("the currency of the gross rate")
    return totals.pop(), currency


def _same_parts_in_each_currency(level: Sequence[Money]) -> None:
    parts = {frozenset(rate.part for rate in level if rate.currency == each.currency) for each in level if each.part}
    if len(parts) > 1:
        raise Contradiction("the parts of its gross rate are in different currencies, so they cannot be added")


def price(prices: Sequence[Money], option: Option, what: str, quoted_in: str | None) -> Amount:
    prices = [evolve(each, currency=each.currency or option.currency) for each in prices]
    currency = _preferred(prices, quoted_in)
    amounts = {_known(each, what) for each in prices if each.currency in (currency, None)}
    if len(amounts) > 1:
        raise Contradiction(f"{what} is stated as {_listed(amounts)}")
    if not amounts or currency is None:
        raise Waits(f"the currency of {what}" if amounts else what)
    return amounts.pop(), currency


def _preferred(offered: Iterable[Money], quoted_in: str | None) -> str | None:
    currencies = [each.currency for each in offered if each.currency]
    own = (each for each in currencies if quoted_in and major(each)[0] == major(quoted_in)[0])
    return next(own, currencies[0] if currencies else None)


def _known(money: Money, what: str) -> Fraction:
    if money.amount is None:
        raise Waits(f"{what} as an actual amount a share, in place of {money.instead}")
    return money.amount


def _listed(amounts: Iterable[Fraction]) -> str:
    return " and ".join(map(to_text, sorted(amounts)))


def credited(message: Message, option: Option) -> list[Movement]:
    """The securities that an option gives. One alone takes what it lacks from the option or the event."""
    movements = (*option.movements, *message.general.movements)
    credits = list(dict.fromkeys(each for each in movements if each.direction == CREDIT))
    loose = [each for each in movements if not each.direction]
    if len({each.isin for each in credits or loose if each.isin}) > 1 or len(credits) > 1:
        return credits or loose
    if not (stated := credits + loose):
        return []
    additional, new_for_old = (
        [ratio for each in stated if (ratio := getattr(each, name))] for name in ("additional", "new_for_old")
    )
    if any(len({new / old for new, old in ratios}) > 1 for ratios in (additional, new_for_old)):
        raise Contradiction("it states two different ratios for the same securities")
    isin = next((each.isin for each in credits or loose if each.isin), None)
    return [Movement(CREDIT, isin, next(iter(additional), None), next(iter(new_for_old), None))]


def takes_the_share(message: Message, option: Option) -> bool:
    return any(each.direction == DEBIT and each.isin in (message.isin, None) for each in option.movements)
