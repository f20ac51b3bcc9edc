"""Publishes levels. Half a price file must never be published by accident."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from operator import attrgetter

from indexledger.handlers.publishing.findings import awaiting_approval, due_levels, in_one_line, unacknowledged
from indexledger.handlers.publishing.publications import publications, record_published
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.values.calendars import DAY, EARLIEST
from indexledger.ledger.values.errors import Refused, capped, counted
from indexledger.projections.checks.evening import findings_about
from indexledger.projections.checks.missing import open_differences


def close(writer: Writer, through: date | None, indices: Sequence[str], allow_stale: bool, strict: bool) -> Receipt:
    summary, last = record_close(writer, through, indices, allow_stale, strict)
    command = {"close": {"through": str(last), "indices": list(indices), "allow_stale": allow_stale, "strict": strict}}
    return writer.finish(summary, command)


def record_close(
    writer: Writer, through: date | None, indices: Sequence[str], allow_stale: bool, strict: bool
) -> tuple[str, date]:
    """Records the publications. Returns a summary, and the last day published."""
    if allow_stale and not writer.request.reason:
        raise Refused("--allow-stale needs --reason", code="needs_reason")
    if allow_stale and not through:
        raise Refused("--allow-stale needs --through")
    due = due_levels(writer.view, indices, through, writer.results.store)
    if differing := list(open_differences(due)):
        raise Refused(*map(str, differing), code="open_difference")
    found = findings_about(due)
    _require_closes(found, allow_stale)
    findings = unacknowledged(writer.view, [*found, *awaiting_approval(writer.view, due.through, closes=False)])
    if strict and findings:
        raise Refused(
            *capped(map(in_one_line, findings)),
            "put these right, or `indexledger acknowledge FINDING --reason`",
            code="finding",
        )
    writer.warnings += capped(map(in_one_line, findings))
    histories = {name: history for name, history in due.histories.items() if history}
    precision = writer.view.market.precision
    figures = {
        name: (each.days, precision.published(name, each.days, each.level), each.divisor, each.level)
        for name, each in histories.items()
    }
    record_published(writer, list(publications(figures, precision)))
    count, last = (
        sum(map(len, histories.values())),
        max((each.last_day for each in histories.values()), default=due.through),
    )
    if count and last > datetime.now(UTC).date() + DAY:
        writer.warnings.append(f"{last} is in the future")
    published = f"{counted(count, 'level')} of {counted(len(figures), 'series', 'series')} published"
    return published if last == EARLIEST else f"{published} through {last}", through or last


def _require_closes(findings: Sequence[Finding], allow_stale: bool) -> None:
    faults = [str(finding) for finding in findings if finding.gravity is Gravity.REFUSES]
    lacking = sorted(
        (finding for finding in findings if finding.gravity is Gravity.HOLDS_UP), key=attrgetter("day", "detail")
    )
    if lacking and not allow_stale:
        faults += [finding.detail for finding in lacking]
        faults.append(
            "import what is missing, name the indices to close, or give --through, --allow-stale and --reason"
        )
    if faults:
        raise Refused(*faults, code="missing_data")
