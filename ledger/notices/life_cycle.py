"""Where a message falls in the life of its notice: a repeat, a late arrival, or the notice's new state."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

from attrs import evolve
from indexledger.ledger.events.messages import Advice, Terms
from indexledger.ledger.facts import Facts
from indexledger.ledger.notices.codes import DISTRIBUTION, EVENT_TYPES, joined
from indexledger.ledger.notices.comparing import Comparer
from indexledger.ledger.notices.history import NoticeHistory, Thread
from indexledger.ledger.notices.order import by_evidence, is_older
from indexledger.ledger.notices.securities import Securities
from indexledger.ledger.notices.statements import SUPERSEDED, UNCHANGED, WAITING, Consequence, Statement


class LifeCycle:
    """Follows notices from message to message. `cautions` gathers what the operator should be told."""

    def __init__(self, facts: Facts) -> None:
        self.history, self.securities, self._comparer = NoticeHistory(facts), Securities(facts), Comparer(facts)

    def in_order(self, advices: Sequence[Advice]) -> Iterator[int]:
        """The positions of some messages, with each notice's oldest first.

        Unknown securities go last, as another message may give them their ISIN.
        """
        notices: dict[object, list[int]] = defaultdict(list)
        for at, advice in enumerate(advices):
            notice = notices[advice.sender, advice.reference]
            place = len(notice)
            while place and is_older(advice, advices[notice[place - 1]]):
                place -= 1
            notice.insert(place, at)
        waiting = [notices[advice.sender, advice.reference].pop(0) for advice in advices]
        while ready := {at for at in waiting if self.securities.knows(advices[at].isin)}:
            yield from (at for at in waiting if at in ready)
            waiting = [at for at in waiting if at not in ready]
        yield from waiting

    def repeat(self, thread: Thread, advice: Advice, cautions: list[str]) -> Consequence | None:
        """The outcome of a message that has been imported before, or None if it is new."""
        if not thread.latest or all(_identity(each) != _identity(advice) for each in thread.advices):
            return None
        if _identity(thread.latest) != _identity(advice):
            if not (advice.number or advice.prepared) and advice.terms:
                cautions.append("amend the action by hand if the sender has gone back to these terms")
            return self._about(thread, advice, UNCHANGED, "imported before, and a newer message stands")
        if advice.waits:
            return self._about(thread, advice, WAITING, f"imported before, and waits for {advice.waits}")
        return self._about(thread, advice, UNCHANGED, "imported before")

    def superseded(self, thread: Thread, advice: Advice, cautions: list[str]) -> Consequence | None:
        """The outcome of a message that arrives after a newer one, or None if it is the newest."""
        if not (thread.latest and is_late(thread, advice)):
            return None
        cautions += _unproven_order(advice, thread.latest, "older")
        return self._about(thread, advice, SUPERSEDED, "a newer message of this notice has been imported")

    def follow(self, thread: Thread, advice: Advice, cautions: list[str]) -> Statement:
        """What a notice's newest message records, amends and cancels."""
        history, latest = self.history, thread.latest
        # As the thread will be, since which notice is its other half depends on this message.
        coming = thread if latest else evolve(thread, advices=[advice], latest=advice)
        terms, waits = self.whole(coming, advice)
        events = [self.securities.event(each, cautions) for each in terms]
        actions, party = history.actions(thread), history.party(thread)
        if not latest and (half := history.other_half(coming, advice.terms)) and len(history.party(half)) == 1:
            actions, party = history.actions(half), [thread, half]
        statement = Statement(history, self._comparer, thread, advice, actions, party, cautions)
        if advice.withdraws:
            statement.withdraw()
        elif waits:
            statement.consequences.append(self._about(thread, advice, WAITING, f"waits for {waits}"))
            cautions += [f"{id_} stands on earlier terms" for id_ in actions if history.event(id_)]
        else:
            statement.state(events)
        if latest and latest.terms and statement.corrections:
            cautions += _unproven_order(advice, latest, "newer")
        if not statement.consequences:
            statement.consequences.append(self._about(thread, advice, UNCHANGED, "its notice has no action to cancel"))
            if not latest and self.securities.knows(advice.isin):
                cautions.append("if the event was entered by hand or from another sender, cancel it")
        return statement

    def _about(self, thread: Thread, advice: Advice, outcome: str, detail: str) -> Consequence:
        for id_, terms in self.history.actions(thread).items():
            return Consequence(outcome, detail, terms["type"], id_)
        return Consequence(outcome, detail, EVENT_TYPES.get(advice.code, ""))

    def whole(self, thread: Thread, advice: Advice) -> tuple[tuple[Terms, ...], str]:
        """The terms of whole events, with the two halves of a rights issue joined, or else what they wait for."""
        if not advice.terms or "right" not in (own := advice.terms[0]):
            return advice.terms, advice.waits
        distributes = own["type"] == DISTRIBUTION
        if distributes:
            self.securities.code(own["security"], date.fromisoformat(own["ex_date"]))
        half = self.history.other_half(thread, advice.terms)
        if not (half and half.latest and half.latest.terms):
            other = "exercise (EXRI)" if distributes else "distribution (RHDI)"
            return (), f"a confirmed notice of the {other} of right {own['right']}"
        return (joined(own, half.terms[0]) if distributes else joined(half.terms[0], own),), ""


def is_late(thread: Thread, advice: Advice) -> bool:
    """Whether a newer message of the notice has come already."""
    current = (each for each in thread.advices if not each.late)
    return bool(thread.latest and is_older(advice, thread.latest)) or any(by_evidence(advice, e) for e in current)


def _unproven_order(advice: Advice, latest: Advice, taken_as: str) -> Iterator[str]:
    plain = (advice.withdraws or (advice.function == "NEWM") != (latest.function == "NEWM")) and not latest.withdraws
    if by_evidence(advice, latest) is None and not plain and advice.terms and advice.terms != latest.terms:
        yield f"no time or link shows its order, and it is taken to be {taken_as} than the last"


def _identity(advice: Advice) -> tuple[object, ...]:
    """A message with a number is the same one under another function, as when it is sent again as a reminder."""
    function = advice.withdraws if advice.number else (advice.function, advice.previous)
    return advice.number, advice.prepared, function, advice.isin, advice.terms, advice.waits
