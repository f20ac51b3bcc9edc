"""Imports corporate action messages, all or none."""

from collections import Counter

from attrs import asdict, evolve
from indexledger.handlers.messages.mapping import Mapped, mapped
from indexledger.handlers.messages.message import Message
from indexledger.handlers.messages.reading import Received
from indexledger.handlers.results.messages import MessageOutcome, MessageReceipt
from indexledger.handlers.results.table import Table
from indexledger.handlers.writing.appending import submit
from indexledger.handlers.writing.drafting import Drafted, Drafts, made_id
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.messages import BY_ISSUER, BY_SENDER, Advice
from indexledger.ledger.events.parsing import Invalid
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.notices.codes import EVENT_TYPES, Contradiction
from indexledger.ledger.notices.history import Thread
from indexledger.ledger.notices.life_cycle import LifeCycle, is_late
from indexledger.ledger.notices.securities import Undeclared
from indexledger.ledger.notices.statements import (
    AMENDED,
    CANCELLED,
    DISAGREES,
    IGNORED,
    OUTCOMES,
    RECORDED,
    SKIPPED,
    Consequence,
    Statement,
)
from indexledger.ledger.values.errors import Fault, FaultCode, counted

# Meetings and news. Any other event of a known security that has no mapping draws a warning.
_HARMLESS = ("INFO", "MEET", "OMET", "XMET", "CMET", "BMET")


def import_messages(writer: Writer, received: list[Received], skip_unknown: bool) -> MessageReceipt:
    intake = _Intake(writer, skip_unknown)
    lines: dict[int, MessageOutcome] = {}
    for at in intake.notices.in_order([_advice(each.message) for each in received]):
        writer.progress("Following notices", len(lines), len(received))
        lines[at] = intake.take(received[at])
    writer.progress("Following notices", len(received), len(received))
    submit(writer, intake.drafts, [])
    counts = Counter(line.outcome for line in lines.values())
    summary = ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in OUTCOMES if counts[outcome])
    receipt = writer.finish(f"{counted(len(lines), 'message')} ({summary})")
    if receipt.proposal:
        held = (at for at, line in lines.items() if line.outcome in (RECORDED, AMENDED, CANCELLED))
        lines |= {
            at: evolve(
                lines[at],
                outcome="proposed",
                detail=f"to be {lines[at].outcome} once {receipt.proposal} is approved: {lines[at].detail}",
            )
            for at in held
        }
    outcomes = Table(MessageOutcome, (lines[at] for at in sorted(lines)))
    return MessageReceipt(**asdict(receipt, recurse=False), outcomes=outcomes)


def _advice(message: Message) -> Advice:
    """A message's references and function, without its terms. A bid that has lapsed counts as withdrawn."""
    lapsed = message.says("ESTA", "LAPS") and not message.unsettled and message.code in ("TEND", "MRGR", "BIDS")
    names = ("sender", "reference", "official", "number", "previous", "prepared", "sent", "code")
    return Advice(
        notice="",
        function=BY_ISSUER if lapsed else message.function,
        isin=message.isin or "",
        **{name: getattr(message, name) for name in names},
    )


class _Intake:
    def __init__(self, writer: Writer, skip_unknown: bool) -> None:
        self._request, self._skip_unknown = writer.request, skip_unknown
        self.notices, self.drafts = LifeCycle(writer.view.facts), Drafts(writer.view, writer.request.reason)
        self._history, self._securities = self.notices.history, self.notices.securities

    def take(self, received: Received) -> MessageOutcome:
        cautions: list[str] = []
        try:
            consequences = self._consequences(received, cautions)
        except Undeclared as unknown:
            consequences = [self._undeclared(received, unknown, cautions)]
        except (Contradiction, Invalid) as error:
            cause = "; ".join(map(": ".join, error.problems)) if isinstance(error, Invalid) else error
            consequences = [self._refuse(received, f"{cause}; leave this message out, and append the event by hand")]
        first = min(consequences, key=lambda each: OUTCOMES.index(each.outcome))
        cautions = list(dict.fromkeys(cautions))
        warnings = [each.detail for each in consequences if each.outcome == DISAGREES] + cautions
        self.drafts.warnings += [f"{received.label}: {warning}" for warning in warnings]
        rest = [f"{each.id} {each.outcome}: {each.detail}" for each in consequences if each is not first]
        detail = "; ".join([first.detail, *rest, *cautions])
        return MessageOutcome(
            received.document.name, received.message.reference, first.outcome, first.type, first.id, detail
        )

    def _refuse(self, received: Received, cause: str, code: FaultCode = "invalid") -> Consequence:
        self.drafts.faults.append(Fault(cause, received.label, code=code))
        return Consequence(IGNORED, cause)

    def _undeclared(self, received: Received, unknown: Undeclared, cautions: list[str]) -> Consequence:
        """Refuses or skips a message about an unknown security. It is not remembered, so it can be imported again."""
        if not self._skip_unknown:
            return self._refuse(
                received, f"{unknown}; declare a security with that isin, or give --skip-unknown", "unknown_name"
            )
        if self._securities.knows(received.message.isin):
            cautions.append("it is about a security of this ledger, so declare the other and import it again")
        return Consequence(SKIPPED, str(unknown))

    def _consequences(self, received: Received, cautions: list[str]) -> list[Consequence]:
        message = received.message
        if message.ignored:
            return [Consequence(IGNORED, message.ignored)]
        advice = _advice(message)
        thread = self._history.thread_of(advice, message.dates.get("XDTE") or message.dates.get("EFFD"))
        if message.code not in EVENT_TYPES and not (advice.withdraws and thread.advices):
            if self._securities.knows(message.isin) and message.code not in _HARMLESS:
                cautions.append("append an event by hand if it bears on an index")
            return [Consequence(IGNORED, f"{message.code} is not a type of event that is read from messages")]
        if self._skip_unknown and not thread.advices and not self._concerns_us(message):
            return [Consequence(SKIPPED, f"unknown security {message.isin or 'with no ISIN'}")]
        found = Mapped() if advice.withdraws else self._mapped(message, thread, advice)
        due = next(
            (str(day) for name in ("XDTE", "EFFD", "WUCO") if found.waits and (day := message.dates.get(name))), ""
        )
        advice = evolve(advice, terms=found.terms, waits=found.waits, due=due, notice=thread.name)
        if repeat := self.notices.repeat(thread, advice, cautions):
            return [repeat]
        if superseded := self.notices.superseded(thread, advice, cautions):
            self._remember(received, evolve(advice, late=True))
            return [superseded]
        cautions += found.cautions
        self._draft(received, statement := self.notices.follow(thread, advice, cautions))
        return statement.consequences

    def _concerns_us(self, message: Message) -> bool:
        """Whether a message is about a known security. An undeclared right is known by the shares that it gives."""
        given = [each.isin for option in message.options for each in option.movements if message.code == "EXRI"]
        known = any(map(self._securities.knows, [message.isin, *given]))
        return known or bool(self._history.threads("right", message.isin or ""))

    def _mapped(self, message: Message, thread: Thread, advice: Advice) -> Mapped:
        day = message.dates.get("XDTE")
        try:
            return mapped(message, self._securities.quoted_in(message.isin, day))
        except Contradiction as contradiction:
            if not is_late(thread, advice):
                raise
            return Mapped(waits=f"a correction, as {contradiction}")

    def _draft(self, received: Received, statement: Statement) -> None:
        advice = statement.advice
        for id_, event in statement.new:
            self._securities.note(event)
            self._add(received, id_, event, event.stream)
        verb = {BY_ISSUER: "Withdrawn by the issuer", BY_SENDER: "Cancelled by the sender"}
        reason = self._request.reason or f"{verb.get(advice.function, 'Restated')} in notice {advice.notice}"
        for correction, held in statement.corrections:
            self._securities.note(self._history.event(correction.target) or correction)
            self._add(received, self._history.free_id(made_id(correction)), correction, held.stream, reason)
        recorded = tuple(id_ for id_, _ in statement.new)
        self._remember(
            received, evolve(advice, actions=statement.actions, recorded=recorded, cancelled=statement.cancelled)
        )

    def _remember(self, received: Received, advice: Advice) -> None:
        self._history.remember(advice)
        self._add(received, self._history.free_id(made_id(advice)), advice, advice.stream)

    def _add(self, received: Received, id_: str, event: Event, stream: str, reason: str | None = None) -> None:
        message = received.message
        source = " ".join(filter(None, (message.standard, message.sender, message.reference, message.number)))
        source += f"; {self._request.source}" if self._request.source else ""
        draft = Draft(id_, stream, event, reason, source, received.document.file)
        self.drafts.accepted.append(Drafted(draft, received.label, own_id=True))
