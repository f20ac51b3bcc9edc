"""The notices whose latest message has recorded nothing, and whose event nobody has entered since."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from indexledger.ledger.checks.findings import Finding
from indexledger.ledger.events import APPENDABLE
from indexledger.ledger.events.messages import Advice
from indexledger.ledger.facts import Facts
from indexledger.ledger.notices.codes import EVENT_TYPES, Contradiction
from indexledger.ledger.notices.comparing import days_near, family
from indexledger.ledger.notices.life_cycle import LifeCycle
from indexledger.ledger.notices.securities import Undeclared
from indexledger.ledger.values.calendars import EARLIEST


def waiting_notices(facts: Facts) -> Iterator[Finding]:
    """Each is dated with the day on which its event takes effect or, if that is unknown, with EARLIEST."""
    notices = LifeCycle(facts)
    last = {fact.event.notice: fact.seq for fact in facts.source.select(Advice.TYPE, None, None, None)}
    for thread in notices.history:
        if not (thread.live and (advice := thread.latest)):
            continue
        with suppress(Undeclared, Contradiction):  # it concerns no one security of this ledger
            if not (waits := notices.whole(thread, advice)[1]):
                continue
            terms = advice.terms[0] if advice.terms else {}
            due = date.fromisoformat(day) if (day := advice.due or terms.get("ex_date")) else None
            security = notices.securities.code(terms.get("into") or advice.isin, due or date.max)
            kinds = family(APPENDABLE[EVENT_TYPES[advice.code]])
            # An action that stands on the notice's earlier terms settles nothing.
            own = notices.history.actions(thread)
            entered = (
                fact
                for cls in kinds
                for fact in facts.about(cls, security)
                if not (due and fact.event.day) or fact.event.day in days_near(due)
                if fact.seq > last[thread.name] or (due and fact.id not in own)
                if fact.id in own or _may_be_its(notices, fact.id, advice)
            )
            if not any(entered):
                detail = f"{advice.code} notice {thread.name} of {security} waits for {waits}"
                remedy = "import a later message, or append the event"
                yield Finding("waiting notice", due or EARLIEST, security, detail, remedy, entry=thread.name)


def _may_be_its(notices: LifeCycle, id_: str, advice: Advice) -> bool:
    """Whether an action could be this notice's, as no other notice of its sender or official event has it."""
    return not any(
        each.sender == advice.sender or (advice.official and each.official not in ("", advice.official))
        for each in notices.history.holders(id_)
    )
