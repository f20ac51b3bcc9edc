"""Imports market data, all or none. Only what the ledger does not hold yet is recorded."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from indexledger.handlers.files.market_data.bases import against_bases
from indexledger.handlers.files.market_data.layouts import ACTIONS, WIDE
from indexledger.handlers.files.market_data.observations import Observations, read_observations
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.handlers.imports import bars
from indexledger.handlers.imports.batching import Batcher
from indexledger.handlers.imports.datasets import Dataset
from indexledger.handlers.imports.naming import Named, Naming, Selection
from indexledger.handlers.imports.stated import FileCheck
from indexledger.handlers.imports.suggestions import SuggestedEvents
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.calendars import half_days
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.checks import fixings
from indexledger.ledger.checks.vendors import between_vendors
from indexledger.ledger.events.market import Batch, Fixings, InterestRates, Prices, Quoted, Ticks
from indexledger.ledger.market_data.exchange_rates import FORWARD
from indexledger.ledger.market_data.quotes import first_changed
from indexledger.ledger.validation import unusual_quotes
from indexledger.ledger.values.errors import Fault, Refused, counted, some
from indexledger.projections.replay.progress import Progress


def read_all(
    sources: Sequence[Any], dataset: Dataset, options: ReadOptions, progress: Progress
) -> tuple[list[Observations], list[Fault]]:
    files, faults = [], list[Fault]()
    for done, source in enumerate(sources):
        progress("Reading", done, len(sources))
        try:
            found = read_observations(source, dataset.schema, options)
            files += (
                [against_bases(file, dataset.base, dataset.invert) for file in found]
                if dataset.event is Fixings
                else found
            )
        except Refused as refusal:
            faults += refusal.faults
    return files, faults


def import_files(
    writer: Writer,
    dataset: Dataset,
    files: list[Observations],
    faults: list[Fault],
    selection: Selection,
    replace: bool,
) -> Receipt:
    """Records the new values of some files. `faults` are those of the files that could not be read at all."""
    if replace and not writer.request.reason:
        raise Refused("--replace needs --reason", code="needs_reason")
    naming, batcher = (
        Naming(writer.view.market, dataset, selection),
        Batcher(writer.view.facts.source, dataset, replace),
    )
    named = [naming.resolve(file) for file in files]
    for file, (codes, which) in zip(files, named, strict=True):
        FileCheck(writer.view.facts, dataset, file, codes, which).check()
    entries = batcher.entries(files, named)
    if faults := [*faults, *(fault for file in files for fault in file.table.faults), *batcher.faults]:
        label = dataset.schema.label
        guessed = (file for file in files if any(selection.only or fault.field == label for fault in file.table.faults))
        raise Refused(*faults, *_other_columns(guessed, dataset, selection))
    place = some(file.table.sheet.name for file in files) or "the import"
    if not batcher.new + batcher.replaced + batcher.held and not _only_actions(files, named):
        readings = (Fault(str(naming.reading(file))) for file in files)
        nothing = Fault(f"holds no {dataset.noun}s to import", place)
        warnings = (Fault(warning) for file in files for warning in file.table.warnings)
        raise Refused(nothing, *readings, *warnings, *_other_columns(files, dataset, selection))
    source, events = writer.view.facts.source, [event for event, _ in entries]
    late = (each for each in events if writer.needs_reason(each.day, place))
    changed = (first_changed(source, each) if isinstance(each, Batch) else each.day for each in late)
    if faults := writer.needs_reason(min(filter(None, changed), default=None), place):
        raise Refused(*faults)
    known = source.span(dataset.event.TYPE)
    writer.warnings += [*dataset.warnings, *(warning for file in files for warning in file.table.warnings)]
    writer.warnings += fixings.against_held(source, [each for each in events if isinstance(each, Fixings)])
    writer.own([*half_days(writer.view, {each.date for each in events if isinstance(each, Ticks)}), *entries])
    market, suggested = writer.view.market, ""
    writer.warnings += unusual_quotes.of_import(market, events, known)
    writer.warnings += between_vendors(market, [each for each in events if isinstance(each, Quoted)])
    if dataset.event not in (InterestRates, Ticks) and dataset.fixing != FORWARD:  # those may well be monthly
        writer.warnings += bars.not_daily(files)
    if dataset.event is Prices:
        found = SuggestedEvents(files, named, market)
        writer.warnings += [*bars.adjusted_already(files, named), *found.warnings]
        suggested = found.text
    summary = counted(batcher.new, f"new {dataset.noun}") + (f" from {dataset.vendor}" if dataset.vendor else "")
    summary += f", {batcher.replaced:,} replaced" if batcher.replaced else ""
    summary += f", {batcher.held:,} recorded already" if batcher.held else ""
    summary += "".join(f", {counted(count, field)}" for field, count in batcher.others.items() if count)
    return writer.finish(summary, readings=tuple(map(naming.reading, files)), proposed_events=suggested)


def _only_actions(files: Sequence[Observations], named: Named) -> bool:
    return any(file.layout.name == ACTIONS and codes for file, (codes, _) in zip(files, named, strict=True))


def _other_columns(files: Iterable[Observations], dataset: Dataset, selection: Selection) -> Iterator[Fault]:
    """Says which files were read as one column a name, since that is only a guess when no heading is known."""
    label, value = dataset.schema.fields[1:3]
    options = f"--column {value}=HEADING" if selection.only else f"--column {label}=HEADING --column {value}=HEADING"
    for file in files:
        if file.layout.name == WIDE:
            headings = some(strand.values[value].heading for strand in file.layout.strands)
            advice = f"was read as one column for each {label} ({headings}); if it is not, give {options}"
            yield Fault(advice, file.table.sheet.name)
