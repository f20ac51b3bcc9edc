"""From a notice to the terms of events. Securities are named by ISIN, and no term is ever made up."""

from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import TypeVar

from attrs import Factory, define, evolve, frozen
from indexledger.handlers.messages.legs import OptionLeg, has_several_mandatory_options, unmapped
from indexledger.handlers.messages.message import PAYING_KINDS, Message, Movement, Option, Ratio
from indexledger.handlers.messages.options import BY_HAND, Waits, credited, gross_rate, of_kind, price, takes_the_share
from indexledger.ledger.events.messages import Terms
from indexledger.ledger.notices.codes import DISTRIBUTION, EVENT_TYPES, EXERCISE, Contradiction
from indexledger.ledger.values.numbers import to_text

T = TypeVar("T")
_ON_TOP = "ADEX is read as shares on top of those held, although those are debited"
_EXCHANGE = OptionLeg.GIVES_SECURITIES | OptionLeg.TAKES_THE_SHARE


@frozen
class Mapped:
    terms: tuple[Terms, ...] = ()
    waits: str = ""
    cautions: tuple[str, ...] = ()


def mapped(message: Message, quoted_in: str | None) -> Mapped:
    """A message's terms, or what they wait for. Raises Contradiction if a confirmed notice is wrong on its face."""
    notice, terms = _Notice(message, quoted_in, list(message.cautions)), []
    if message.unsettled:
        notice.waits.append(f"a complete and confirmed notice, as its status is {message.unsettled}")
    if not message.isin:
        notice.waits.append("the ISIN of the security")
    if has_several_mandatory_options(message):
        notice.waits.append(f"{BY_HAND}, as it is mandatory and has several options, which may all apply")
    try:
        terms = (_HALVES.get(message.code) or _TERMS[EVENT_TYPES[message.code]])(notice)
    except Waits as missing:
        notice.waits.append(str(missing))
    except Contradiction:
        if message.isin and not message.unsettled:
            raise
    if notice.waits:
        return Mapped(waits="; ".join(dict.fromkeys(notice.waits)))
    return Mapped(tuple(terms), cautions=tuple(dict.fromkeys(notice.cautions)))


@define
class _Notice:
    message: Message
    quoted_in: str | None
    cautions: list[str]
    waits: list[str] = Factory(list)

    def day(self, qualifier: str = "XDTE", what: str = "the ex-date") -> date | None:
        """One of the message's dates. A missing one is noted and not raised, so that all missing terms are listed."""
        if not (found := self.message.dates.get(qualifier)):
            self.waits.append(f"{what} ({qualifier})")
        return found

    def terms(self, type_: str, **stated: Fraction | date | str | None) -> Terms:
        given = {"type": type_, "security": self.message.isin, **stated}
        return {
            name: to_text(value) if isinstance(value, Fraction) else str(value)
            for name, value in given.items()
            if value is not None
        }

    def option(self, mapped: OptionLeg, *kinds: str) -> Option:
        found = of_kind(self.message, *kinds)
        return self.taken(_sole(found, f"an option of type {kinds[0]}", f"{kinds[0]} options"), mapped)

    def taken(self, option: Option, mapped: OptionLeg) -> Option:
        """The option that the index takes. The notice waits if it has more than the `mapped` legs."""
        if more := list(unmapped(self.message, option, mapped, self.cautions)):
            self.waits.append(f"{BY_HAND}, as it also {' and '.join(dict.fromkeys(more))}")
        return option

    def credit(self, option: Option) -> Movement:
        return _sole(credited(self.message, option), "the securities credited, and their ratio", "securities credited")


def _sole(found: list[T], missing: str, several: str) -> T:
    if not found or any(each != found[0] for each in found):
        raise Waits(f"{BY_HAND}, as it has several {several}" if found else missing)
    return found[0]


def _ratio(movement: Movement) -> Ratio:
    """The ratio for a security other than the one held, where adding and replacing come to the same."""
    ratios = [ratio for ratio in (movement.new_for_old, movement.additional) if ratio]
    if not ratios:
        raise Waits("the ratio (ADEX or NEWO)")
    if len({new / old for new, old in ratios}) > 1:
        raise Contradiction("its ADEX and NEWO ratios disagree")
    return ratios[0]


def _after_to_before(movement: Movement) -> Ratio:
    """The shares after to those before, for the share itself: ADEX adds, and NEWO replaces."""
    added = movement.additional and (sum(movement.additional, Fraction()), movement.additional[1])
    return _ratio(Movement(additional=added, new_for_old=movement.new_for_old))


def _spelled(ratio: Ratio) -> str:
    return "/".join(map(to_text, ratio))


def _payout(notice: _Notice) -> list[Terms]:
    message, ex_date = notice.message, notice.day()
    special = message.says("DIVI", "SPEC", "SPRE")
    if not special and not message.says("DIVI", "REGR", "FINL", "INTE", "REIN"):
        if special := message.code in ("CAPD", "SHPR"):
            notice.cautions.append("it does not say whether the repayment is in the normal cycle, so it is special")
        elif message.indicators.get("DIVI"):
            notice.cautions.append(f"its type, {message.indicators['DIVI'][0]}, is not ISO's, so it is ordinary")
    (amount, currency), options = gross_rate(message, notice.quoted_in, notice.cautions)
    for option in options:
        notice.taken(
            option, OptionLeg.PAYS_A_DIVIDEND | (OptionLeg.TAKES_RIGHTS if message.code == "DVOP" else OptionLeg(0))
        )
    type_ = "special_dividend" if special else "dividend"
    return [notice.terms(type_, ex_date=ex_date, amount=amount, currency=currency)]


def _free_shares(notice: _Notice) -> list[Terms]:
    """The terms of free shares: a bonus issue if they are the company's own, and otherwise a spin-off."""
    message, ex_date, option = notice.message, notice.day(), notice.option(_EXCHANGE, "SECU")
    credits = credited(message, option) or [notice.credit(option)]
    own = [each for each in credits if each.isin in (message.isin, None)]
    terms = []
    if message.code == "SOFF" and (own == credits or any(each.isin is None for each in own)):
        raise Waits("the ISIN of the company spun off")
    for each in own:
        new, old = _after_to_before(each)
        if new == old and own != credits:
            continue  # the parent is taken and given back
        if new <= old:
            raise Contradiction(
                f"NEWO {_spelled((new, old))} replaces the shares with no more, which is no bonus issue; "
                "the sender may have meant ADEX"
            )
        if not each.additional:
            notice.cautions.append(f"NEWO {_spelled((new, old))} is read as the shares after to those before")
        elif not each.new_for_old and takes_the_share(message, option):
            notice.cautions.append(_ON_TOP)
        terms.append(notice.terms("bonus_issue", ex_date=ex_date, new=new - old, held=old))
    ceases = "true" if takes_the_share(message, option) and not own else None
    if ceases:
        notice.cautions.append("the parent's shares are debited, so it ceases")
    for each in (each for each in credits if each not in own):
        new, held = _ratio(each)
        terms.append(
            notice.terms("spin_off", ex_date=ex_date, child=each.isin, new=new, held=held, parent_ceases=ceases)
        )
    return terms


def _split(notice: _Notice) -> list[Terms]:
    message = notice.message
    reverse = message.code == "SPLR"
    ex_date = notice.day("EFFD" if reverse and "XDTE" not in message.dates and "EFFD" in message.dates else "XDTE")
    credit = notice.credit(option := notice.option(_EXCHANGE, "SECU"))
    new, old = _after_to_before(credit)
    if new == old or (new < old) != reverse:
        kind = "a reverse split" if reverse else "a split"
        raise Contradiction(f"{to_text(new)} shares after for {to_text(old)} before is not {kind}")
    if not credit.new_for_old and takes_the_share(message, option):
        notice.cautions.append(_ON_TOP)
    terms = [notice.terms("split", ex_date=ex_date, new=new, old=old)]
    if credit.isin not in (message.isin, None):
        if not credit.new_for_old and not takes_the_share(message, option):
            raise Waits(f"{BY_HAND}, as {credit.isin} comes on top of the share and does not replace it")
        terms.append(notice.terms("security_change", date=ex_date, isin=credit.isin))
    return terms


def _subscription(notice: _Notice) -> tuple[Movement, Terms]:
    """The shares that a subscriber gets, free ones included, and what each of them costs."""
    message = notice.message
    credit = notice.credit(
        option := notice.option(_EXCHANGE | OptionLeg.TAKES_RIGHTS | OptionLeg.ASKS_A_PRICE, "EXER", "SECU")
    )
    paid = option.paid or message.general.paid
    amount, currency = price(paid, option, "the subscription price (PRPP)", notice.quoted_in)
    if free := credit.for_subscribers:
        more = 1 + free[0] / free[1]
        additional, new_for_old = (
            ratio and (ratio[0] * more, ratio[1]) for ratio in (credit.additional, credit.new_for_old)
        )
        credit, amount = evolve(credit, additional=additional, new_for_old=new_for_old), amount / more
        notice.cautions.append(f"subscribers get {_spelled(free)} more for nothing (ADSR), which its terms take in")
    return credit, {"price": to_text(amount), "currency": currency} | ({"into": credit.isin} if credit.isin else {})


def _rights(notice: _Notice) -> list[Terms]:
    ex_date, rights = notice.day(), notice.message.rights
    credit, subscription = _subscription(notice)
    if credit.new_for_old:
        if not rights:
            raise Waits("the rights for each share (RTUN)")
        new, held = rights[0] * credit.new_for_old[0], rights[1] * credit.new_for_old[1]
    elif credit.additional and rights and rights[0] != rights[1]:
        raise Waits("the shares for each right (NEWO), as ADEX could count shares or rights")
    else:
        new, held = _ratio(credit)
    return [notice.terms("rights_issue", ex_date=ex_date, new=new, held=held) | subscription]


def _distribution(notice: _Notice) -> list[Terms]:
    message = notice.message
    if follows := [code for code in message.indicators.get("RHDI", ()) if code not in ("EXRI", "UKWN")]:
        raise Waits(f"{BY_HAND}, as these are rights to a {follows[0]} and not to subscribe")
    ex_date, credit = notice.day(), notice.credit(notice.option(OptionLeg.GIVES_SECURITIES, "SECU"))
    new, held = _ratio(credit) if credit.additional or credit.new_for_old or not message.rights else message.rights
    if credit.isin in (message.isin, None):
        raise Waits("the ISIN of the right")
    return [notice.terms(DISTRIBUTION, ex_date=ex_date, right=credit.isin, new=new, held=held)]


def _exercise(notice: _Notice) -> list[Terms]:
    credit, subscription = _subscription(notice)
    new, held = _ratio(credit)
    return [notice.terms(EXERCISE, security=None, right=notice.message.isin, new=new, held=held) | subscription]


def _bid(notice: _Notice) -> list[Terms]:
    message = notice.message
    options = [each for each in message.options if each.kind in PAYING_KINDS] or of_kind(message)
    if len(options) > 1 and (default := [each for each in options if each.default]):
        options = default
        notice.cautions.append("holders have a choice, and these are the terms of the default option")
    whole = ("QTSO", "QtySght") if message.percent_sought == 100 else ()  # the quantity sought is then all shares
    limits = [each.limit for each in (message.general, *options) if each.limit not in whole]
    limits += ["PTSC"] * ((message.percent_sought or 100) < 100)
    if limit := next(filter(None, limits), None):
        raise Waits(f"{BY_HAND}, as a bid for part of the shares ({limit}) takes no company out of an index")
    accepted = notice.day("WUCO", "the day on which the bid is unconditional")
    option = _sole(options, "an option with the terms of the bid", "options, and no default among them")
    terms, received = notice.terms("merger", accepted=accepted), option.received or message.general.received
    if option.kind == "SECU" and option.received and not option.credits:
        raise Waits(f"{BY_HAND}, as its offer price could be cash on top of the shares, or their value")
    # Cash with no price beside shares is for fractions, unless the option is of both.
    cash = option.kind in ("CASH", "CASE") or option.received or not (option.kind or credited(message, option))
    if cash or (received and not option.kind):
        amount, currency = price(received, option, "the offer price (OFFR)", notice.quoted_in)
        terms |= notice.terms("merger", cash=amount, currency=currency)
    notice.taken(option, _EXCHANGE | (OptionLeg.PAYS_A_PRICE if "cash" in terms else OptionLeg(0)))
    if option.kind in ("SECU", "CASE") or credited(message, option):
        credit = notice.credit(option)
        if credit.isin is None:
            raise Waits("the ISIN of the acquirer")
        if credit.isin == message.isin:
            raise Waits(f"{BY_HAND}, as it gives the same shares back, like a bid for part of them")
        new, held = _ratio(credit)
        terms |= notice.terms("merger", acquirer=credit.isin, new=new, held=held)
        if "cash" in terms:
            terms |= notice.terms("merger", announced=notice.day("ANOU", "the day of the announcement"))
    notice.cautions.append(f"{accepted} is taken as the day of acceptance; amend after_close if it leaves on another")
    return [terms]


def _buy_back(notice: _Notice) -> list[Terms]:
    message, ex_date = notice.message, notice.day()
    if (percent := message.percent_sought) is None:
        notice.waits.append("the percentage sought (PTSC)")
    option = notice.option(OptionLeg.TAKES_THE_SHARE | OptionLeg.TAKES_RIGHTS | OptionLeg.PAYS_A_PRICE, "CASH")
    received = option.received or message.general.received
    amount, currency = price(received, option, "the offer price (OFFR)", notice.quoted_in)
    fraction = percent and percent / 100
    return [notice.terms("self_tender", ex_date=ex_date, price=amount, currency=currency, fraction=fraction)]


def _change(notice: _Notice) -> list[Terms]:
    message, isin = notice.message, None
    day = notice.day("EFFD", "the effective date")
    for option in message.options:
        notice.taken(option, _EXCHANGE)
    if any(credited(message, option) for option in of_kind(message, "SECU")):
        credit = notice.credit(notice.option(_EXCHANGE, "SECU"))
        isin = None if credit.isin == message.isin else credit.isin
        with suppress(Waits):
            new, old = _ratio(credit)
            if new != old:
                raise Contradiction(f"a change of name or ISIN is one for one, not {_spelled((new, old))}")
    if not message.name and (not isin or message.says("CHAN", "NAME")):
        if not isin:
            raise Waits("a new name or ISIN")
        notice.cautions.append("it does not give the new name")
    return [notice.terms("security_change", date=day, name=message.name, isin=isin)]


_HALVES = {"RHDI": _distribution, "EXRI": _exercise}
_TERMS = {
    "dividend": _payout,
    "bonus_issue": _free_shares,
    "spin_off": _free_shares,
    "split": _split,
    "rights_issue": _rights,
    "merger": _bid,
    "self_tender": _buy_back,
    "security_change": _change,
}
