"""A plain model of how one index and its gross return are published, corrected and settled."""

from dataclasses import dataclass, field
from fractions import Fraction

from tests.made_up import D
from tests.simulation.model import Facts, Index, rounded

SERIES = ("I", "GR")


@dataclass
class Entry:
    """`causes` has each action as it was before it made a difference."""

    series: str
    decision: str
    basis: dict
    day: int = 0
    period: range = range(0)
    factor: Fraction = 1
    causes: dict = field(default_factory=dict)
    gone: bool = False


class Publications:
    """`actions` has the standing actions and judgements, by id."""

    def __init__(self, declared):
        self.declared, self.actions, self.closes = {str(n): each for n, each in enumerate(declared)}, {}, {}
        self.published, self.through = {}, -1
        self.policy = next((each for each in declared if each["type"] == "publication_policy"), {})
        self.entries = []  # each close and settlement of a series, in order
        self.known = {name: {} for name in SERIES}  # the actions when each series was last published or settled

    def levels(self, actions=None):
        """By series and day number."""
        standing = (each for each in self.entries if each.decision == "absorb" and not self.lapsed(each, actions))
        absorbed = [(each.series, D[each.day], each.factor) for each in standing]
        closes = {(D[day], code): close for (day, code), close in self.closes.items()}
        index = Index(Facts(self.declared | (self.actions if actions is None else actions), closes), "I", absorbed)
        levels = {("I", D.index(day)): close.level for day, close in index.closes.items()}
        return levels | {("GR", D.index(day)): level for day, level in index.returns("GR", net=False).items()}

    def lapsed(self, entry, actions=None):
        now = self.actions if actions is None else actions
        judged = {id_ for each in now.values() if "action" in each for id_ in (each["id"], each["action"])}

        def counted(action):
            """An action that goes ex after the period is as good as none. A judgement counts wherever it points."""
            inside = action and (
                "action" in action or action["id"] in judged or action["ex_date"] <= D[entry.period[-1]]
            )
            return action if inside else None

        return entry.gone or any(counted(now.get(id_)) == counted(before) for id_, before in entry.causes.items())

    def basis(self):
        return {key: level for each in self.entries if not self.lapsed(each) for key, level in each.basis.items()}

    def differences(self):
        levels = self.levels()
        return {
            key
            for key, basis in self.basis().items()
            if all(_apart(self.shown(levels[key]), self.shown(other)) for other in (basis, self.published[key]))
        }

    def shown(self, level):
        return rounded(level, self.policy)

    def close(self, day):
        new = {key: level for key, level in self.levels().items() if self.through < key[1] <= day}
        if new:
            self.published |= {key: self.shown(level) for key, level in new.items()}
            self.entries.append(Entry("", "close", new))
            self.through, self.known = day, {name: dict(self.actions) for name in SERIES}

    def settle(self, decision):
        levels, basis, differences = self.levels(), self.basis(), self.differences()
        days = [day for _, day in differences]
        made = []
        for name in {name for name, _ in differences}:
            own = {key: levels[key] for key in basis if key[0] == name and levels[key] != basis[key]}
            entry = Entry(name, decision, own, self.through, range(min(days), max(days) + 1))
            if decision == "restate":
                self.published |= {key: self.shown(self._restated(key, basis[key], levels[key])) for key in own}
            else:
                entry.causes = self._causes(name, levels, max(day for series, day in differences if series == name))
                last = name, self.through
                entry.factor = self.shown(basis[last]) / levels[last] if last in differences else 1
            made.append(entry)
        for entry in made:
            for earlier in (each for each in self.entries if each.series == entry.series):
                earlier.gone = self.lapsed(earlier)
            self.known[entry.series] = dict(self.actions)
        self.entries += made

    def _restated(self, key, basis, level):
        moved = level if self.published[key] == self.shown(basis) else self.published[key] * level / basis
        covering = (each for each in self.entries if each.series == key[0] and key[1] in each.period)
        forwarded = any(each.decision == "forward" or self.lapsed(each) for each in covering)
        return level if forwarded and abs(moved - level) > abs(self.published[key] - level) else moved

    def _causes(self, name, levels, last):
        causes = {}
        for id_ in self.actions.keys() | self.known[name].keys():
            before = self.known[name].get(id_)
            without = self.levels({key: action for key, action in (self.actions | {id_: before}).items() if action})
            if any(_apart(without[name, day], levels[name, day]) for day in range(last + 1)):
                causes[id_] = before
        return causes


def _apart(ours, theirs):
    return abs(ours / theirs - 1) > Fraction(1, 10**12)
