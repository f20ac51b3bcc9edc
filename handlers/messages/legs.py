"""Makes a notice wait if the option that the index takes has a movement that its event has no place for."""

from collections.abc import Iterator
from enum import Flag, auto

from indexledger.handlers.messages.message import CREDIT, DEBIT, Message, Option
from indexledger.handlers.messages.options import gross_rates, takes_the_share


class Leg(Flag):
    """What an option can do."""

    GIVES_SECURITIES = auto()
    TAKES_THE_SHARE = auto()
    TAKES_RIGHTS = auto()
    PAYS_A_DIVIDEND = auto()
    PAYS_A_PRICE = auto()
    ASKS_A_PRICE = auto()


def unmapped(message: Message, option: Option, mapped: Leg, cautions: list[str]) -> Iterator[str]:
    """What an option does besides the `mapped` legs. Each completes "as it also"."""
    if Leg.GIVES_SECURITIES not in mapped:
        given = (
            m
            for m in option.movements
            if m.direction == CREDIT or (not m.direction and (m.additional or m.new_for_old))
        )
        yield from (f"credits {each.isin or 'securities'}" for each in given)
    if Leg.TAKES_THE_SHARE not in mapped and takes_the_share(message, option):
        yield "takes the shares"
    if Leg.TAKES_RIGHTS not in mapped:
        taken = {each.isin for each in option.movements if each.direction == DEBIT}
        yield from (f"takes {isin}" for isin in sorted(filter(None, taken - {message.isin, message.intermediate})))
    if Leg.ASKS_A_PRICE not in mapped and any(each.for_subscribers for each in option.movements):
        yield "gives free shares to subscribers (ADSR)"
    yield from _cash(option, mapped, cautions)


def _cash(option: Option, mapped: Leg, cautions: list[str]) -> Iterator[str]:
    debits, credits = [each for each in option.payments if each.direction == DEBIT], option.credits
    if debits and Leg.ASKS_A_PRICE not in mapped:
        yield "debits cash"
    for payments, leg in ((debits, Leg.ASKS_A_PRICE), (credits, Leg.PAYS_A_PRICE)):
        if leg in mapped and len(payments) > 1 and any(each.priced for each in payments):
            currencies = [each.prices[0].currency for each in payments if each.prices]
            if len(set(currencies)) < sum(each.priced for each in payments):
                yield "has a second cash movement, which may add to the first"
    dividend, price = Leg.PAYS_A_DIVIDEND in mapped, Leg.PAYS_A_PRICE in mapped
    if any(each.priced and not dividend and not (price and each.prices) for each in credits):
        yield "pays cash"
    elif (dividend and any(each.prices for each in credits)) or (price and any(each.gross for each in credits)):
        yield "pays both a price and a dividend"
    elif credits and not (dividend or price):
        if option.gross or option.received:
            yield "pays cash"
        elif not option.cash_for_fractions:
            cautions.append("its cash movement has no amount a share, and is taken to be for fractions")
    elif not (dividend or price) and (option.gross or option.received):
        cautions.append("it states an amount a share but has no cash movement, so none is recorded")


def has_several_mandatory_options(message: Message) -> bool:
    """Whether holders get more than one option without a choice. Cash in several currencies is one."""
    options = [each for each in message.options if each.kind in ("CASH", "SECU", "CASE")]
    currencies = {each.currency or next((rate.currency for rate in gross_rates(each)), None) for each in options}
    by_currency = all(each.kind == "CASH" for each in options) and len(currencies) == len(options)
    return message.mandatory and len(options) > 1 and not by_currency
