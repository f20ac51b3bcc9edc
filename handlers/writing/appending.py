"""Appends events, all or none."""

from collections.abc import Iterator, Sequence, Set
from datetime import date

from indexledger.handlers.files.events.event_files import EventFiles
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.amending import Amending, is_correction
from indexledger.handlers.writing.calendars import published_calendar
from indexledger.handlers.writing.drafting import Drafted, Drafts, made_id
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.actions import DividendTrueUp
from indexledger.ledger.events.base import Event
from indexledger.ledger.events.corrections import Amend, AmendOrCancel
from indexledger.ledger.events.indices import ExternalIndex, PriceIndex, Series
from indexledger.ledger.events.market import QUOTED, Batch, Mark, Ticks
from indexledger.ledger.events.policies import PublicationPolicy, SourcePolicy, TickPolicy
from indexledger.ledger.events.reference import Security, TradingCalendar
from indexledger.ledger.events.rulebooks import RulebookVersion
from indexledger.ledger.facts import Facts
from indexledger.ledger.index.precision import Precision
from indexledger.ledger.journal.entry import Draft
from indexledger.ledger.market_data.quotes import first_changed
from indexledger.ledger.validation.submissions import Submission
from indexledger.ledger.validation.writes import validate
from indexledger.ledger.values.calendars import LATEST, WEEKDAYS
from indexledger.ledger.values.errors import Fault, Refused, counted

# Declarations go first, so that the journal makes sense when it is read up to any entry.
_FIRST = (TradingCalendar, RulebookVersion, Security, PriceIndex, ExternalIndex, Series)


def append(writer: Writer, files: EventFiles) -> Receipt:
    # Read and name: each event is parsed, its securities are found, and it gets its id.
    drafts = Drafts(writer.view, writer.request.reason)
    drafts.take([given for given in files.events if not is_correction(given)])
    Amending(drafts).take([given for given in files.events if is_correction(given)])
    submit(writer, drafts, files.faults)

    # Project, commit and report.
    summary = counted(len(drafts.accepted), "new event")
    summary += f", {drafts.repeats:,} recorded already" if drafts.repeats else ""
    return writer.finish(summary, readings=tuple(files.readings))


def submit(writer: Writer, drafts: Drafts, faults: list[Fault]) -> None:
    accepted = sorted([*_calendars(drafts), *drafts.accepted], key=_rank)
    writer.warnings += drafts.warnings
    record_checked(writer, accepted, faults + drafts.faults, drafts.spoiled)


def record_checked(
    writer: Writer, accepted: Sequence[Drafted], faults: list[Fault], spoiled: Set[str] = frozenset()
) -> None:
    """Records and validates drafts. `faults` are those found so far, so that one refusal lists them all."""
    earlier = len(writer.changes)
    for each in accepted:
        faults += (
            [] if each.draft.reason else writer.needs_reason(_dated(each.draft.event, writer.view.facts), each.place)
        )

    # Seal. The entries are checked as they then stand, and a refusal rolls the transaction back.
    writer.record([each.draft for each in accepted])

    # Check. `_rank` has put corrections last, which is the order that the changes come in.
    submissions = [
        Submission(change, each.place, new=change.id == each.draft.id, own_id=each.own_id)
        for each, change in zip(accepted, writer.changes[earlier:], strict=True)
    ]
    findings = validate(writer.view.market, submissions, spoiled)
    if faults := faults + findings.faults:
        raise Refused(*faults)
    writer.warnings += findings.warnings


def _rank(drafted: Drafted) -> int:
    event = drafted.draft.event
    # A true-up follows the dividends of its own write, so that it sees them all, whatever the order of the file.
    last = 2 if isinstance(event, AmendOrCancel) else isinstance(event, DividendTrueUp)
    return next((at for at, cls in enumerate(_FIRST) if isinstance(event, cls)), len(_FIRST) + last)


def _calendars(drafts: Drafts) -> Iterator[Drafted]:
    """Records each exchange's calendar on first use, so that no library upgrade can move history."""
    known = {WEEKDAYS, *drafts.spoiled, *(fact.event.calendar for fact in drafts.view.facts.all(TradingCalendar))}
    known |= {each.draft.event.calendar for each in drafts.accepted if isinstance(each.draft.event, TradingCalendar)}
    for each in drafts.accepted:
        event = each.draft.event
        name = event.changes.get("calendar") if isinstance(event, Amend) else getattr(event, "calendar", None)
        if name and name not in known and (found := published_calendar(name)):
            known.add(name)
            calendar, source = found
            id_ = made_id(calendar, str(drafts.view.seq) if drafts.view.register.seqs_of([made_id(calendar)]) else "")
            yield Drafted(
                Draft(id_, calendar.stream, calendar, f"first use of {name}", source), each.place, own_id=False
            )


def _dated(event: Event, facts: Facts) -> date | None:
    """The first day that an event concerns. An undated rule that can change a level applies from the start."""
    if isinstance(event, SourcePolicy | TickPolicy) and event.date is None:
        return _first_governed(event, facts)
    if isinstance(event, PublicationPolicy) and event.date is None:
        return _first_chained(event, facts)
    if isinstance(event, RulebookVersion) and event.date is None and facts.declares("rulebook", event.rulebook):
        return min((fact.event.base_date for fact in facts.all(PriceIndex)), default=None)
    return first_changed(facts.source, event) if isinstance(event, Batch) else event.day


def _first_governed(policy: SourcePolicy | TickPolicy, facts: Facts) -> date | None:
    if isinstance(policy, TickPolicy):
        return min((span[0] for cls in (Ticks, Mark) if (span := facts.source.span(cls.TYPE))), default=None)
    quoted = (fact.event for cls in QUOTED if policy.kind in (None, cls.TYPE) for fact in facts.all(cls))
    return min((each.day for each in quoted if each.vendor), default=None)


def _first_chained(policy: PublicationPolicy, facts: Facts) -> date | None:
    """The first base date of a series that chains on rounded levels, with this policy or without it."""
    if policy.index and policy.index not in facts.series:  # it comes in the same write
        return None
    names, precision = facts.with_dependants(policy.index) if policy.index else facts.series, Precision(facts)
    chained = (name for name in names if policy.chain_on_rounded or precision.has_chained(name, LATEST))
    bases = (next(filter(None, (terms.day for terms in facts.lineage(name))), None) for name in chained)
    return min(filter(None, bases), default=None)
