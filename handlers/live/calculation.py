"""The day's levels so far, from what was known at one entry and the marks since."""

from collections.abc import Sequence
from datetime import date

from indexledger.handlers.live.zones import ServedZone
from indexledger.handlers.reading.intraday import require_trading
from indexledger.handlers.reading.view import View
from indexledger.ledger.events.derived import DerivedIndex
from indexledger.ledger.events.indices import ExternalIndex
from indexledger.ledger.events.market import Mark
from indexledger.ledger.market_data.ticks import seconds
from indexledger.ledger.values.errors import Refused
from indexledger.projections.replay.marks import Bulletin, Bulletins


class Calculation:
    """The levels of the `named` series, or of all in the zone. `unserved` maps each that is left out to the reason.

    `marks` are those that the ledger held at the start, and `last_sent` is the last one's levels as they are now.
    """

    def __init__(self, view: View, named: Sequence[str], zone: ServedZone, day: date) -> None:
        facts, self.known, self.unserved = view.facts, view.seq, dict[str, str]()
        in_zone = [name for name in facts.series if facts.root(name).calendar not in zone.elsewhere]
        store, trading = view.store(in_zone), []
        for name in in_zone:
            try:
                require_trading(view, store, name, day)
                trading.append(name)
            except Refused as refusal:
                if named or not store.statuses[name].ended:
                    self.unserved[name] = str(refusal)
        self.unserved |= dict.fromkeys(set(named) - set(in_zone), "it is no longer a series of this time zone")
        # The close of a series that can reset rests on the trades, whether or not it is sent.
        derived = (name for name in trading if isinstance(facts.series[name].event, DerivedIndex))
        beside = [name for name in derived if facts.parameters_on(name, day).threshold]
        moved = (name for name in trading if facts.root(name).calendar not in zone.calendars)
        self.unserved |= dict.fromkeys(moved, "its calendar is new since `live` began; start it again")
        served = [name for name in named or trading if name not in self.unserved]
        self.bulletins = Bulletins(view.market, store, served, day, beside)
        self.unserved |= self.bulletins.stopped
        self.unserved = {name: why for name, why in self.unserved.items() if name in named or not named}
        self._externals = {fact.event.index for fact in facts.all(ExternalIndex)}
        every, self.imported = view.market.ticks.marks(day), view.market.ticks.imported(day)
        self.marks = [fact for fact in every if fact.event.served_any(zone.calendars)]
        last = self.last_time = max((seconds(fact.event.time) for fact in self.marks if fact.event.time), default=None)
        self.last_sent = None if last is None else next(iter(self.bulletins.advance(last, last)), None)
        self.can_move_a_close = True

    def step(self, marks: Sequence[Mark], until: float) -> list[Bulletin]:
        """Takes some marks' trades and moves on to a time. Gives the bulletins on the way."""
        was_open, resets = self._is_open(), self._resets()
        self.bulletins.add(marks)
        found = self.bulletins.advance(until)
        # A close rests on trades only through a reset, a suspension, or an external index that has no level.
        is_external = any(not self._externals.isdisjoint(mark.names) for mark in marks)
        self.can_move_a_close = was_open or self._is_open() or self._resets() != resets or is_external
        return found

    def _is_open(self) -> bool:
        """Whether the rest of the day, with no further trade, could still reset a series."""
        days = self.bulletins.days.values()
        return any(s.is_undecided or (len(day.pending) and s.terms.threshold) for day in days for s in day.sessions)

    def _resets(self) -> list[object]:
        """The alerts so far, and whose trades have counted: a reset reaches a close only on a day with ticks."""
        counts = ((day, sum(len(session.alerts) for session in day.sessions)) for day in self.bulletins.days.values())
        return [count and (count, day.traded(), day.rates_have_moved) for day, count in counts]
