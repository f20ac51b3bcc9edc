"""Rights issues."""

from indexledger.ledger.actions.effect import Effect, Setting, Share, known_price
from indexledger.ledger.actions.scheduled_action import ScheduledAction, split_factor
from indexledger.ledger.actions.treatment import Turn, treatment
from indexledger.ledger.actions.treatments.currency_change import in_tonights_currency
from indexledger.ledger.events.actions import RightsIssue
from indexledger.ledger.values.numbers import show


@treatment(RightsIssue, Turn.RIGHTS, AEX="6.6", ESG="5.2.3")
def treat_rights_issue(item: ScheduledAction, action: RightsIssue, share: Share, setting: Setting) -> Effect:
    """The price falls to the theoretical ex-rights price. The book says whether the new shares join."""
    terms = f"{show(action.new)} for {show(action.held)} at {show(action.price)}"
    cost = in_tonights_currency(action.price + action.dividend_disadvantage, action.ex_date, item, setting)
    # Each right is tested against the price before any of them, as the night's bonus issues will dilute it.
    cum_rights = next((each.price_before for each in share.effects if each.item.turn[0] is Turn.RIGHTS), share.price)
    bonus = split_factor(other for other in share.actions if other.turn[0] is Turn.BONUS_ISSUES)
    if cost >= known_price(item, cum_rights) / bonus and item.treatment != "add_shares":
        return Effect(item, f"{terms}: no adjustment, as the rights have no value", share.price, share.price)
    ratio = action.new / action.held
    allowed = ratio < setting.schedule.rules(action).rights_join_below and action.fungible
    joins = item.treatment == "add_shares" or (allowed and not action.dividend_disadvantage and not item.treatment)
    outcome = "the new shares join" if joins else "adjusted for the value of the rights only"
    return share.issue(item, f"{terms}: {outcome}", ratio, cost, joins=joins)
