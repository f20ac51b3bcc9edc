"""Imports corporate action messages, all or none."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from attrs import asdict, evolve
from indexledger.handlers.commands.appending import submit
from indexledger.handlers.commands.drafting import Drafted, Drafts, made_id
from indexledger.handlers.commands.writer import Writer
from indexledger.handlers.messages.comparing import Comparer
from indexledger.handlers.messages.following import (
    AMENDED,
    CANCELLED,
    DISAGREES,
    IGNORED,
    OUTCOMES,
    RECORDED,
    SKIPPED,
    SUPERSEDED,
    UNCHANGED,
    WAITING,
    Effect,
    Following,
)
from indexledger.handlers.messages.history import History, Thread
from indexledger.handlers.messages.mapping import CODES, DISTRIBUTION, Mapped, joined, mapped
from indexledger.handlers.messages.message import Message
from indexledger.handlers.messages.options import Contradiction
from indexledger.handlers.messages.order import by_evidence, is_older
from indexledger.handlers.messages.reading import Received
from indexledger.handlers.messages.securities import Securities, Undeclared
from indexledger.handlers.results.messages import MessageOutcome, MessageReceipt
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.messages import BY_ISSUER, BY_SENDER, Advice, Terms
from indexledger.ledger.events.parsing import Invalid
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.values.errors import Fault, counted

# Meetings and news. Any other event of a known security that has no mapping draws a warning.
_HARMLESS = ("INFO", "MEET", "OMET", "XMET", "CMET", "BMET")


def import_messages(writer: Writer, received: list[Received], skip_unknown: bool) -> MessageReceipt:
    intake = _Intake(writer, skip_unknown)
    lines: dict[int, MessageOutcome] = {}
    for at in intake.in_order(received):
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
    """Its envelope. A bid that has lapsed is as good as withdrawn."""
    lapsed = message.says("ESTA", "LAPS") and not message.unsettled and message.code in ("TEND", "MRGR", "BIDS")
    names = ("sender", "reference", "official", "number", "previous", "prepared", "sent", "code")
    return Advice(
        notice="",
        function=BY_ISSUER if lapsed else message.function,
        isin=message.isin or "",
        **{name: getattr(message, name) for name in names},
    )


def _identity(advice: Advice) -> tuple[object, ...]:
    """A message with a number is the same one under another function, as when it is sent again as a reminder."""
    function = advice.withdraws if advice.number else (advice.function, advice.previous)
    return advice.number, advice.prepared, function, advice.isin, advice.terms, advice.waits


class _Intake:
    def __init__(self, writer: Writer, skip_unknown: bool) -> None:
        self._request, self._skip_unknown = writer.request, skip_unknown
        self._history, self._securities = History(writer.view), Securities(writer.view.facts)
        self._comparer = Comparer(writer.view.facts)
        self.drafts = Drafts(writer.view, writer.request.reason)

    def in_order(self, received: list[Received]) -> Iterator[int]:
        """Each notice oldest first. Unknown securities go last, as another message may give them their ISIN."""
        advices = [_advice(each.message) for each in received]
        notices: dict[object, list[int]] = defaultdict(list)
        for at, advice in enumerate(advices):
            notice = notices[advice.sender, advice.reference]
            place = len(notice)
            while place and is_older(advice, advices[notice[place - 1]]):
                place -= 1
            notice.insert(place, at)
        waiting = [notices[advice.sender, advice.reference].pop(0) for advice in advices]
        while ready := {at for at in waiting if self._securities.knows(advices[at].isin)}:
            yield from (at for at in waiting if at in ready)
            waiting = [at for at in waiting if at not in ready]
        yield from waiting

    def take(self, received: Received) -> MessageOutcome:
        cautions: list[str] = []
        try:
            effects = self._effects(received, cautions)
        except Undeclared as unknown:
            effects = [self._undeclared(received, unknown, cautions)]
        except (Contradiction, Invalid) as error:
            cause = "; ".join(map(": ".join, error.problems)) if isinstance(error, Invalid) else error
            effects = [self._refuse(received, f"{cause}; leave this message out, and append the event by hand")]
        first = min(effects, key=lambda each: OUTCOMES.index(each.outcome))
        cautions = list(dict.fromkeys(cautions))
        doubts = [each.detail for each in effects if each.outcome == DISAGREES] + cautions
        self.drafts.warnings += [f"{received.label}: {doubt}" for doubt in doubts]
        rest = [f"{each.id} {each.outcome}: {each.detail}" for each in effects if each is not first]
        detail = "; ".join([first.detail, *rest, *cautions])
        return MessageOutcome(
            received.document.name, received.message.reference, first.outcome, first.type, first.id, detail
        )

    def _refuse(self, received: Received, cause: str) -> Effect:
        self.drafts.faults.append(Fault(cause, received.label))
        return Effect(IGNORED, cause)

    def _undeclared(self, received: Received, unknown: Undeclared, cautions: list[str]) -> Effect:
        """It is not remembered, so that it counts when it is imported again."""
        if not self._skip_unknown:
            return self._refuse(received, f"{unknown}; declare a security with that isin, or give --skip-unknown")
        if self._securities.knows(received.message.isin):
            cautions.append("it is about a security of this ledger, so declare the other and import it again")
        return Effect(SKIPPED, str(unknown))

    def _effects(self, received: Received, cautions: list[str]) -> list[Effect]:
        message = received.message
        if message.ignored:
            return [Effect(IGNORED, message.ignored)]
        advice = _advice(message)
        thread = self._history.thread_of(advice, message.dates.get("XDTE") or message.dates.get("EFFD"))
        if message.code not in CODES and not (advice.withdraws and thread.advices):
            if self._securities.knows(message.isin) and message.code not in _HARMLESS:
                cautions.append("append an event by hand if it bears on an index")
            return [Effect(IGNORED, f"{message.code} is not a type of event that is read from messages")]
        if self._skip_unknown and not thread.advices and not self._concerns_us(message):
            return [Effect(SKIPPED, f"unknown security {message.isin or 'with no ISIN'}")]
        if not advice.withdraws:
            found = self._mapped(message, thread, advice)
            advice = evolve(advice, terms=found.terms, waits=found.waits)
        else:
            found = Mapped()
        advice = evolve(advice, notice=thread.name)
        if thread.latest and any(_identity(each) == _identity(advice) for each in thread.advices):
            return [self._repeat(thread, thread.latest, advice, cautions)]
        if thread.latest and self._is_late(thread, advice):
            self._doubt_order(advice, thread.latest, "older", cautions)
            self._remember(received, evolve(advice, late=True))
            return [self._about(thread, advice, SUPERSEDED, "a newer message of this notice has been imported")]
        cautions += found.cautions
        return self._follow(received, thread, advice, cautions)

    def _concerns_us(self, message: Message) -> bool:
        """A right is seldom declared, so its exercise is known by the shares that it gives, or by its distribution."""
        given = [each.isin for option in message.options for each in option.movements if message.code == "EXRI"]
        known = any(map(self._securities.knows, [message.isin, *given]))
        return known or bool(self._history.threads("right", message.isin or ""))

    def _mapped(self, message: Message, thread: Thread, advice: Advice) -> Mapped:
        day = message.dates.get("XDTE")
        try:
            return mapped(message, self._securities.quoted_in(message.isin, day))
        except Contradiction as contradiction:
            if not self._is_late(thread, advice):
                raise
            return Mapped(waits=f"a correction, as {contradiction}")

    def _is_late(self, thread: Thread, advice: Advice) -> bool:
        current = (each for each in thread.advices if not each.late)
        return bool(thread.latest and is_older(advice, thread.latest)) or any(by_evidence(advice, e) for e in current)

    def _doubt_order(self, advice: Advice, latest: Advice, taken_as: str, cautions: list[str]) -> None:
        plain = advice.withdraws or (advice.function == "NEWM") != (latest.function == "NEWM")
        plain = plain and not latest.withdraws
        if by_evidence(advice, latest) is None and not plain and advice.terms and advice.terms != latest.terms:
            cautions.append(f"no time or link shows its order, and it is taken to be {taken_as} than the last")

    def _repeat(self, thread: Thread, latest: Advice, advice: Advice, cautions: list[str]) -> Effect:
        if _identity(latest) != _identity(advice):
            if not (advice.number or advice.prepared) and advice.terms:
                cautions.append("amend the action by hand if the sender has gone back to these terms")
            return self._about(thread, advice, UNCHANGED, "imported before, and a newer message stands")
        if advice.waits:
            return self._about(thread, advice, WAITING, f"imported before, and waits for {advice.waits}")
        return self._about(thread, advice, UNCHANGED, "imported before")

    def _about(self, thread: Thread, advice: Advice, outcome: str, detail: str) -> Effect:
        for id_, terms in self._history.actions(thread).items():
            return Effect(outcome, detail, terms["type"], id_)
        return Effect(outcome, detail, CODES[advice.code][0] if advice.code in CODES else "")

    def _follow(self, received: Received, thread: Thread, advice: Advice, cautions: list[str]) -> list[Effect]:
        history, latest = self._history, thread.latest
        # As the thread will be, since which notice is its other half depends on this message.
        coming = thread if latest else evolve(thread, advices=[advice], latest=advice)
        terms, waits = self._whole(coming, advice)
        events = [self._securities.event(each, cautions) for each in terms]
        actions, party = history.actions(thread), history.party(thread)
        if not latest and (half := history.other_half(coming, advice.terms)) and len(history.party(half)) == 1:
            actions, party = history.actions(half), [thread, half]
        following = Following(history, self._comparer, thread, advice, actions, party, cautions)
        if advice.withdraws:
            following.withdraw()
        elif waits:
            following.effects.append(self._about(thread, advice, WAITING, f"waits for {waits}"))
            cautions += [f"{id_} stands on earlier terms" for id_ in actions if history.event(id_)]
        else:
            following.state(events)
        if latest and latest.terms and following.corrections:
            self._doubt_order(advice, latest, "newer", cautions)
        if not following.effects:
            following.effects.append(self._about(thread, advice, UNCHANGED, "its notice has no action to cancel"))
            if not latest and self._securities.knows(advice.isin):
                cautions.append("if the event was entered by hand or from another sender, cancel it")
        self._draft(received, following)
        return following.effects

    def _whole(self, thread: Thread, advice: Advice) -> tuple[tuple[Terms, ...], str]:
        """The terms of whole events, or what they wait for."""
        if not advice.terms or "right" not in (own := advice.terms[0]):
            return advice.terms, advice.waits
        distributes = own["type"] == DISTRIBUTION
        if distributes:
            self._securities.code(own["security"], date.fromisoformat(own["ex_date"]))
        half = self._history.other_half(thread, advice.terms)
        if not (half and half.latest and half.latest.terms):
            other = "exercise (EXRI)" if distributes else "distribution (RHDI)"
            return (), f"a confirmed notice of the {other} of right {own['right']}"
        return (joined(own, half.terms[0]) if distributes else joined(half.terms[0], own),), ""

    def _draft(self, received: Received, following: Following) -> None:
        advice = following.advice
        for id_, event in following.new:
            self._securities.note(event)
            self._add(received, id_, event, event.stream)
        verb = {BY_ISSUER: "Withdrawn by the issuer", BY_SENDER: "Cancelled by the sender"}
        reason = self._request.reason or f"{verb.get(advice.function, 'Restated')} in notice {advice.notice}"
        for correction, held in following.corrections:
            self._securities.note(self._history.event(correction.target) or correction)
            self._add(received, self._history.free_id(made_id(correction)), correction, held.stream, reason)
        recorded = tuple(id_ for id_, _ in following.new)
        self._remember(
            received, evolve(advice, actions=following.actions, recorded=recorded, cancelled=following.cancelled)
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
