"""Restates publications that never followed from the journal, and that no open difference shows.

That is so once one has gone `forward`, if its series has been cancelled, or if only its divisor was wrong.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from indexledger.handlers.publishing.clients import disclosures
from indexledger.handlers.publishing.correction_notices import UNFOUNDED, internal_notice
from indexledger.handlers.publishing.differences import difference_rows, to_decimals
from indexledger.handlers.publishing.publications import Figures, publications, record_published
from indexledger.handlers.results.corrections import Difference, Recommendation, Rerun
from indexledger.handlers.results.journal import LogEntry
from indexledger.handlers.results.table import Table
from indexledger.handlers.writing.writer import Writer
from indexledger.ledger.events.corrections import Settlement
from indexledger.ledger.events.market import WITHDRAWN
from indexledger.ledger.index.settlements import RESTATE
from indexledger.ledger.values.edition import EDITION
from indexledger.projections.corrections.proof import prove
from indexledger.projections.replay.rebuild import rebuilt_copy
from indexledger.projections.stored.standings import comparison


def restate_unfounded(writer: Writer, indices: Sequence[str], wording: str | None) -> Rerun:
    """It proves every publication, and so takes as long as `verify`."""
    with rebuilt_copy(writer.connection, writer.progress) as (register, _):
        found = prove(register, writer.progress).unfounded
    view, faulty = writer.view, defaultdict(list)
    asked = {built for name in indices for built in view.facts.with_dependants(name)}
    for name, day in sorted(each for each in found if each[0] in asked or not indices):
        faulty[name].append(day)
    rows, recommendations, notices = list[Difference](), list[Recommendation](), list[str]()
    for name, days in faulty.items():
        view = writer.view
        period = comparison(view.market.published, writer.results.store, name, days[0])
        wrong = np.isin(period.days, [day.toordinal() for day in days])
        levels = view.market.precision.published(name, period.days, period.calculated)
        found_rows = difference_rows(name, period.days, wrong, period.published, levels, {})
        own = [to_decimals(view.market.precision, row) for row in found_rows]
        recommendation = Recommendation(name, (name,), days[0], days[-1], RESTATE, UNFOUNDED, Table(LogEntry))
        text = internal_notice(
            view.facts, [UNFOUNDED.capitalize()], recommendation, RESTATE, writer.request.reason, own
        )
        settlement = Settlement(
            index=name,
            series=(name,),
            first=days[0],
            last=days[-1],
            decision=RESTATE,
            proposed=RESTATE,
            grounds=UNFOUNDED,
            causes=(),
            notice=text,
            wording=wording,
            edition=EDITION,
        )
        level, divisor, basis = (
            np.where(np.isnan(levels), WITHDRAWN, each)[wrong] for each in (levels, period.divisor, period.calculated)
        )
        figures: Figures = period.days[wrong], level, divisor, basis
        record_published(writer, [settlement, *publications({name: figures}, view.market.precision)])
        rows, recommendations, notices = rows + own, [*recommendations, recommendation], [*notices, text]
    writer.warnings += disclosures(writer.view, wording, faulty) if wording else ()
    return Rerun(differences=Table(Difference, rows), proposals=tuple(recommendations), notices=tuple(notices))
