"""The figures in a notice's options: which option counts, and what it pays or gives."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from attrs import evolve
from indexledger.handlers.messages.message import CREDIT, DEBIT, CashMovement, Message, Money, Movement, Option
from indexledger.ledger.market_data.exchange_rates import major
from indexledger.ledger.notices.codes import Contradiction
from indexledger.ledger.values.numbers import ZERO, to_text

Amount = tuple[Fraction, str]
BY_HAND = "an entry by hand"
_SEVERAL_CURRENCIES = "the parts of its gross rate are in different currencies, so they cannot be added"


class Waits(Exception):
    """A term is missing. The text completes "waits for"."""


def of_kind(message: Message, *kinds: str) -> list[Option]:
    """The options of the first of these kinds that it has, the default first. Without any, its general terms."""
    for kind in kinds:
        if found := [option for option in message.options if option.kind == kind]:
            return sorted(found, key=lambda option: not option.default)
    return [] if message.options else [Option()]


def gross_rate(message: Message, quoted_in: str | None, cautions: list[str]) -> tuple[Amount, list[Option]]:
    """The gross amount a share, and the options that pay it. All statements of it must agree.

    It is in the share's own currency if that is offered.
    """
    options = [_in_its_currency(option) for option in of_kind(message, "CASH")]
    if not (offered := [rate for option in options for rate in gross_rates(option, message.general.gross)]):
        raise Waits("the gross rate of a cash option (GRSS)")
    currency = _preferred(offered, quoted_in)
    # A rate with no currency may be the same one, unless it is another option's that is still unknown.
    options = [
        each for each in options if any(rate.currency == currency for rate in gross_rates(each, message.general.gross))
    ]
    totals = set[Fraction]()
    for option in options:
        for level in (option.gross, _priced_in(message.general.gross, option)):
            totals |= _totals(level, currency, cautions)
        totals |= _of_payments(option.credits, currency, cautions)
    if len(totals) > 1:
        raise Contradiction(f"its gross rates disagree: {_listed(totals)}")
    if currency is None:
        raise Waits("the currency of the gross rate")
    return (totals.pop(), currency), options


def _priced_in(rates: Iterable[Money], option: Option) -> tuple[Money, ...]:
    return tuple(evolve(rate, currency=rate.currency or option.currency) for rate in rates)


def _in_its_currency(option: Option) -> Option:
    payments = tuple(evolve(each, gross=_priced_in(each.gross, option)) for each in option.payments)
    return evolve(option, gross=_priced_in(option.gross, option), payments=payments)


def gross_rates(option: Option, general: Iterable[Money] = ()) -> list[Money]:
    """Every gross rate that an option states, and the `general` ones that serve it."""
    paid = (rate for each in option.credits for rate in each.gross)
    return [*option.gross, *paid, *_priced_in(general, option)]


def _totals(level: Sequence[Money], currency: str | None, cautions: list[str]) -> set[Fraction]:
    """What one list of rates comes to: each rate without a type, and the sum of those with one."""
    if len({rate.currency for rate in level if rate.part and rate.currency}) > 1:
        _same_parts_in_each_currency(level)
    rates = dict.fromkeys(rate for rate in level if rate.currency in (currency, None))
    stated = [(rate.part, _known(rate, "the gross rate (GRSS)")) for rate in rates]
    parts = [(part, amount) for part, amount in stated if part]
    if len(dict(parts)) < len(parts):
        raise Contradiction(f"its gross rates disagree: {_listed(amount for _, amount in parts)}")
    if len(parts) > 1:
        cautions.append(f"the amount is the sum of the rates for {' and '.join(dict(parts))}")
    return {amount for part, amount in stated if not part} | ({sum(dict(parts).values(), ZERO)} if parts else set())


def _of_payments(payments: Sequence[CashMovement], currency: str | None, cautions: list[str]) -> set[Fraction]:
    """What an option's cash movements come to. Ruling: they add up if each is of its own type of income."""
    if len(payments) < 2 or not any(each.gross for each in payments):
        return _totals([rate for each in payments for rate in each.gross], currency, cautions)
    if not all(each.gross for each in payments):
        raise Waits("the gross rate (GRSS) of each of its cash movements")
    parts = []
    for each in payments:
        kind = " ".join(filter(None, [each.income, *sorted({rate.part for rate in each.gross})]))
        if len(totals := _totals(each.gross, currency, cautions)) > 1:
            return totals
        parts.append(Money(totals.pop(), currency, kind) if totals else evolve(each.gross[0], part=kind))
    own = [each for each in parts if each.currency == currency]
    if {each.part for each in parts} != {each.part for each in own}:
        raise Contradiction(_SEVERAL_CURRENCIES)
    if len(own) < len(parts):
        cautions.append(f"its payment in another currency than {currency} is taken to be the same one")
    kinds = {each.part for each in own}
    if len(own) > 1 and ("" in kinds or len(kinds) < len(own)) and (len(kinds) > 1 or len(set(own)) < len(own)):
        raise Waits(f"{BY_HAND}, as no type of income tells whether its cash movements add up or repeat each other")
    return _totals(own, currency, cautions)


def _same_parts_in_each_currency(level: Sequence[Money]) -> None:
    parts = {frozenset(rate.part for rate in level if rate.currency == each.currency) for each in level if each.part}
    if len(parts) > 1:
        raise Contradiction(_SEVERAL_CURRENCIES)


def price(prices: Sequence[Money], option: Option, what: str, quoted_in: str | None) -> Amount:
    prices = _priced_in(prices, option)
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
    credits = [each for each in movements if each.direction == CREDIT]
    if len(set(credits)) < len(credits):
        raise Waits(f"{BY_HAND}, as it credits the same securities twice, which may add up or repeat each other")
    loose = [each for each in movements if not each.direction]
    if len({each.isin for each in credits or loose if each.isin}) > 1 or len(credits) > 1:
        return credits or loose
    if not (stated := credits + loose):
        return []
    names = "additional", "new_for_old", "for_subscribers"
    kinds = [[ratio for each in stated if (ratio := getattr(each, name))] for name in names]
    if any(len({new / old for new, old in ratios}) > 1 for ratios in kinds):
        raise Contradiction("it states two different ratios for the same securities")
    isin = next((each.isin for each in credits or loose if each.isin), None)
    return [Movement(CREDIT, isin, *(next(iter(ratios), None) for ratios in kinds))]


def takes_the_share(message: Message, option: Option) -> bool:
    return any(each.direction == DEBIT and each.isin in (message.isin, None) for each in option.movements)
