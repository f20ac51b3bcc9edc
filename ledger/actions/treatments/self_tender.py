"""A company's tender offer for its own shares."""

from indexledger.ledger.actions.effect import Effect, Setting, Share, known_price
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.actions.treatments.currency_change import in_tonights_currency
from indexledger.ledger.events.actions import SelfTender
from indexledger.ledger.values.errors import Incalculable
from indexledger.ledger.values.numbers import percent, show


@treatment(SelfTender, Turn.SELF_TENDERS, AEX="6.8", ESG="5.2.4")
def treat_self_tender(item: ScheduledAction, action: SelfTender, share: Share, setting: Setting) -> Effect:
    """Shares and price are adjusted only if the premium is above the book's limit."""
    price = share.price
    terms = f"{percent(action.fraction)} of the shares at {show(action.price)}"
    offered = in_tonights_currency(action.price, action.ex_date, item, setting)
    if item.treatment != "adjust":
        limit = setting.schedule.rules(action).tender_premium
        if limit is None:
            return Effect(item, f"{terms}: no adjustment between reviews", price, price)
        tested_on = setting.calendar.shift(item.day, -2)
        close = setting.per_later_share(action.security, tested_on, setting.calendar.before(item.day))
        if not close:
            raise Incalculable(f"self_tender {item.id} needs a price of {action.security} on or before {tested_on}")
        close = in_tonights_currency(close, tested_on, item, setting)
        premium = (offered - close) * action.fraction / close
        terms += f", a premium of {percent(premium)}"
        if premium <= limit:
            return Effect(item, f"{terms}: no adjustment, as that is not above {percent(limit)}", price, price)
    kept = 1 - action.fraction
    return Effect(item, terms, price, (known_price(item, price) - action.fraction * offered) / kept, kept)
