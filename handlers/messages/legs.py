"""Makes a notice wait if the option that the index takes has a movement that its event has no place for."""

from collections.abc import Iterator
from enum import Flag, auto

from indexledger.handlers.messages.message import CREDIT, DEBIT, PAYING_KINDS, Message, Option
from indexledger.handlers.messages.options import gross_rates, takes_the_share

_SECOND_PAYMENT = "has a second cash movement, which may add to the first"


class OptionLeg(Flag):
    """What an option can do."""

    GIVES_SECURITIES = auto()
    TAKES_THE_SHARE = auto()
    TAKES_RIGHTS = auto()
    PAYS_A_DIVIDEND = auto()
    PAYS_A_PRICE = auto()
    ASKS_A_PRICE = auto()


def unmapped(message: Message, option: Option, mapped: OptionLeg, cautions: list[str]) -> Iterator[str]:
    """What an option does besides the `mapped` legs. Each completes "as it also"."""
    if OptionLeg.GIVES_SECURITIES not in mapped:
        given = (
            m
            for m in option.movements
            if m.direction == CREDIT or (not m.direction and (m.additional or m.new_for_old))
        )
        yield from (f"credits {each.isin or 'securities'}" for each in given)
    if OptionLeg.TAKES_THE_SHARE not in mapped and takes_the_share(message, option):
        yield "takes the shares"
    if OptionLeg.TAKES_RIGHTS not in mapped:
        taken = {each.isin for each in option.movements if each.direction == DEBIT}
        yield from (f"takes {isin}" for isin in sorted(filter(None, taken - {message.isin, message.intermediate})))
    if OptionLeg.ASKS_A_PRICE not in mapped and any(each.for_subscribers for each in option.movements):
        yield "gives free shares to subscribers (ADSR)"
    yield from _cash(option, message.general, mapped, cautions)


def _cash(option: Option, general: Option, mapped: OptionLeg, cautions: list[str]) -> Iterator[str]:
    debits, credits = [each for each in option.payments if each.direction == DEBIT], option.credits
    if debits and OptionLeg.ASKS_A_PRICE not in mapped:
        yield "debits cash"
    for payments, leg in ((debits, OptionLeg.ASKS_A_PRICE), (credits, OptionLeg.PAYS_A_PRICE)):
        priced = [each for each in payments if each.priced]
        if leg in mapped and len(payments) > 1 and (len(priced) > 1 or any(not each.prices for each in priced)):
            yield _SECOND_PAYMENT
    dividend, price = OptionLeg.PAYS_A_DIVIDEND in mapped, OptionLeg.PAYS_A_PRICE in mapped
    if (
        dividend
        and len(credits) > 1
        and any(each.priced for each in credits)
        and not any(each.gross for each in credits)
    ):
        yield _SECOND_PAYMENT
    has_amount = option.gross or option.received or general.gross or general.received
    if any(each.priced and not dividend and not (price and each.prices) for each in credits):
        yield "pays cash"
    elif (dividend and any(each.prices for each in credits)) or (price and any(each.gross for each in credits)):
        yield "pays both a price and a dividend"
    elif credits and not (dividend or price):
        if has_amount:
            yield "pays cash"
        elif not option.cash_for_fractions:
            cautions.append("its cash movement has no amount a share, and is taken to be for fractions")
    elif not (dividend or price) and has_amount:
        cautions.append("it states an amount a share but has no cash movement, so none is recorded")


def has_several_mandatory_options(message: Message) -> bool:
    """Whether holders get more than one option without a choice. Cash in several currencies is one."""
    options = [each for each in message.options if each.kind in PAYING_KINDS]
    currencies = {each.currency or next((rate.currency for rate in gross_rates(each)), None) for each in options}
    by_currency = all(each.kind == "CASH" for each in options) and len(currencies) == len(options)
    return message.mandatory and len(options) > 1 and not by_currency
