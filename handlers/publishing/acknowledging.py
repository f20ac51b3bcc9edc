"""Records that an operator has seen a finding, and lets it stand."""

import math
from collections.abc import Sequence
from datetime import date
from fractions import Fraction

from indexledger.handlers.publishing.findings import acknowledged, awaiting_approval, due_levels
from indexledger.handlers.results.writes import Receipt
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.checks.findings import Finding, Gravity
from indexledger.ledger.checks.notices import waiting_notices
from indexledger.ledger.events.checks import Acknowledgement
from indexledger.ledger.values.errors import Refused, counted, nearest
from indexledger.projections.checks.evening import findings_about


def acknowledge(writer: Writer, ids: Sequence[str], day: date | None) -> Receipt:
    if not writer.request.reason:
        raise Refused("an acknowledgement needs --reason", code="needs_reason")
    due = due_levels(writer.view, (), day, writer.results.store, again=day is not None)
    findings, known = (
        {finding.id: finding for finding in (*findings_about(due), *awaiting_approval(writer.view, due.through))},
        acknowledged(writer.view),
    )
    if not findings.keys() >= set(ids):
        findings |= {finding.id: finding for finding in waiting_notices(writer.view.facts)}
    for id_ in (id_ for id_ in ids if id_ not in known):
        if id_ not in findings:
            raise Refused(
                f"there is no finding {id_}{nearest(id_, findings) or '; `indexledger check` lists them'}",
                code="unknown_name",
            )
        if findings[id_].gravity is Gravity.REFUSES:
            raise Refused(f"finding {id_} cannot be acknowledged: {findings[id_]}")
    events = [_acknowledgement(findings[id_]) for id_ in dict.fromkeys(ids) if id_ not in known]
    writer.own([(event, None) for event in events])
    return writer.finish(f"{counted(len(events), 'finding')} acknowledged")


def _acknowledgement(finding: Finding) -> Acknowledgement:
    size = finding.size_bp
    return Acknowledgement(
        finding=finding.id,
        detail=finding.detail,
        date=finding.day,
        about=finding.subject or None,
        index=finding.index,
        size_bp=Fraction(f"{size:.2f}") if size is not None and math.isfinite(size) else None,
    )
