"""Rights issues."""

from fractions import Fraction

from indexledger.ledger.actions.effect import Effect, Setting, known_price
from indexledger.ledger.actions.scheduled_action import ScheduledAction
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.actions.treatments.currency_change import in_tonights_currency
from indexledger.ledger.events.actions import RightsIssue
from indexledger.ledger.values.numbers import show


@treatment(RightsIssue, Turn.RIGHTS, AEX="6.6", ESG="5.2.3")
def treat_rights_issue(item: ScheduledAction, action: RightsIssue, price: Fraction | None, setting: Setting) -> Effect:
    """The price falls to the theoretical ex-rights price. The book says whether the new shares join."""
    price = known_price(item, price)
    terms = f"{show(action.new)} for {show(action.held)} at {show(action.price)}"
    cost = in_tonights_currency(action.price + action.dividend_disadvantage, action.ex_date, item, setting)
    if cost >= price and item.treatment != "add_shares":
        return Effect(item, f"{terms}: no adjustment, as the rights have no value", price, price)
    ratio = action.new / action.held
    ex_rights = (price + ratio * cost) / (1 + ratio)
    limit = setting.schedule.rules(action).rights_join_below
    joins = ratio < limit and action.fungible and not action.dividend_disadvantage
    if item.treatment == "add_shares" or (joins and item.treatment != "value_only"):
        return Effect(item, f"{terms}: the new shares join", price, ex_rights, 1 + ratio)
    return Effect(item, f"{terms}: adjusted for the value of the rights only", price, ex_rights)
