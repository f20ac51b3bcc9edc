"""Appends events, all or none."""

from collections.abc import Iterator

from handlers.commands import slips, suspicion
from handlers.commands.consistency import Consistency
from handlers.commands.correcting import Corrections, is_correction
from handlers.commands.exchange_calendars import published_calendar
from handlers.commands.proposals import Proposals, Proposed, made_id
from handlers.commands.writer import Writer
from handlers.files.event_files import EventFiles
from handlers.results import Receipt
from ledger.calendars import WEEKDAYS
from ledger.errors import Refused, counted
from ledger.events.corrections import Amend, Correction
from ledger.events.indices import ExternalIndex, PriceIndex, Series
from ledger.events.reference import Security, TradingCalendar
from ledger.journal.entry import Draft

# Declarations go first, so that the journal makes sense when it is read up to any entry.
_FIRST = (TradingCalendar, Security, PriceIndex, ExternalIndex, Series)


def append(writer: Writer, files: EventFiles) -> Receipt:
    proposals = Proposals(writer.view, writer.request.reason)
    proposals.take([given for given in files.events if not is_correction(given)])
    Corrections(proposals).take([given for given in files.events if is_correction(given)])
    accepted = sorted([*_calendars(proposals), *proposals.accepted], key=_rank)
    faults = files.faults + proposals.faults
    for each in accepted:
        faults += [] if each.draft.reason else writer.needs_reason(each.draft.event.day, each.place)

    # Written first and checked as they then stand: a refusal rolls the transaction back.
    writer.record([each.draft for each in accepted])
    consistency = Consistency(writer.view, accepted, writer.changes, proposals.spoiled)
    if faults := faults + consistency.faults():
        raise Refused(*faults)
    writer.warnings += proposals.warnings + consistency.warnings
    for check in (suspicion.of_splits, slips.of_events):
        writer.warnings += check(writer.view.market, writer.changes)
    summary = counted(len(proposals.accepted), "new event")
    summary += f", {proposals.repeats:,} recorded already" if proposals.repeats else ""
    return writer.finish(summary, readings=tuple(files.readings))


def _rank(proposed: Proposed) -> int:
    event = proposed.draft.event
    return next(
        (at for at, cls in enumerate(_FIRST) if isinstance(event, cls)),
        len(_FIRST) + isinstance(event, Correction),
    )


def _calendars(proposals: Proposals) -> Iterator[Proposed]:
    """Records each exchange's calendar on first use, so that no library upgrade can move history."""
    known = {
        WEEKDAYS,
        *proposals.spoiled,
        *(fact.event.calendar for fact in proposals.view.facts.all(TradingCalendar)),
    }
    known |= {each.draft.event.calendar for each in proposals.accepted if isinstance(each.draft.event, TradingCalendar)}
    for each in proposals.accepted:
        event = each.draft.event
        name = event.changes.get("calendar") if isinstance(event, Amend) else getattr(event, "calendar", None)
        if name and name not in known and (found := published_calendar(name)):
            known.add(name)
            calendar, source = found
            id_ = made_id(
                calendar,
                str(proposals.view.seq) if proposals.view.register.seqs_of([made_id(calendar)]) else "",
            )
            yield Proposed(
                Draft(id_, calendar.stream, calendar, f"first use of {name}", source),
                each.place,
                own_id=False,
            )
