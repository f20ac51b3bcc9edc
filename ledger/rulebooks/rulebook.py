"""A rule book as in force on one day. The `rulebook` event has the same fields, and says what each means."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Self

from attrs import field, frozen
from indexledger.ledger.values.numbers import ONE, ZERO, from_text, to_text

NEVER = "never"
_BOUNDS = ("at_least", "members_at_least", "at_most")


@frozen(kw_only=True)
class Clauses:
    """Where a book states its rules. `actions` names the book whose clauses the treatments of actions cite."""

    actions: str
    review: str
    judgement: str
    selection: str


@frozen
class Screen:
    """What a company's figure must be for it to be eligible. Choices are text, such as `NL` or `true`."""

    figure: str
    clause: str = "CALC 1.6"
    at_least: Fraction | None = None
    members_at_least: Fraction | None = None
    at_most: Fraction | None = None
    among: tuple[str, ...] | None = None
    not_in: tuple[str, ...] = ()

    @property
    def is_bounded(self) -> bool:
        return any(getattr(self, name) is not None for name in _BOUNDS)

    def admits(self, value: str) -> bool:
        """Whether a value passes `in` and `not_in`. An ICB code takes in the codes below it."""

        def is_among(choices: tuple[str, ...]) -> bool:
            return value.startswith(choices) if self.figure == "icb" else value.casefold() in map(str.casefold, choices)

        return not is_among(self.not_in) and (self.among is None or is_among(self.among))

    def to_json(self) -> dict[str, Any]:
        terms: dict[str, Any] = {"figure": self.figure}
        terms |= {name: to_text(bound) for name in _BOUNDS if (bound := getattr(self, name)) is not None}
        terms |= {} if self.among is None else {"in": list(self.among)}
        return terms | ({"not_in": list(self.not_in)} if self.not_in else {}) | {"clause": self.clause}

    @classmethod
    def from_json(cls, terms: Mapping[str, Any]) -> Self:
        least, members, most = (from_text(terms[name]) if name in terms else None for name in _BOUNDS)
        among = tuple(terms["in"]) if "in" in terms else None
        return cls(terms["figure"], terms["clause"], least, members, most, among, tuple(terms.get("not_in", ())))


@frozen
class GroupCap:
    """The most that the constituents with one value of a field may weigh together."""

    by: str
    cap: Fraction


@frozen(kw_only=True)
class Rulebook:
    """A rule book's fields. The defaults are those of a book that extends none."""

    name: str
    clauses: Clauses
    # The book and version, with those that it extends; and the entry that set each field, unless it is built in.
    label: str = ""
    set_by: Mapping[str, str] = field(factory=dict, eq=False)

    rights_join_below: Fraction = ZERO  # ESG 5.2.3
    tender_premium_above: str = "0.05"  # ESG 5.2.4
    share_bid_from: Fraction = Fraction(3, 4)  # AEX 6.2.1, ESG 5.1.1
    merger_delay: int = 1  # ESG 5.1.1

    months: tuple[int, ...] = (3, 6, 9, 12)
    effective: str = "third friday"
    cut_off: str = "last friday"
    weighting_lead: int = 2
    announcement_lead: int = 2

    markets: tuple[str, ...] = ()
    top_up_market: str | None = None
    top_up_count: int = 0
    free_float_rule: str = "calc"
    screens: tuple[Screen, ...] = ()
    rank_by: str = "capitalisation"
    order: str = "highest"
    selection: str = "ranked"
    count: tuple[int, ...] = ()
    buffer: tuple[int, ...] = (0,)

    weighting: str | None = None
    weight_by: str | None = None
    cap: Fraction = ONE
    recap_above: Fraction | None = None
    group_caps: tuple[GroupCap, ...] = ()
    ucits: bool = False

    @property
    def tender_premium(self) -> Fraction | None:
        return None if self.tender_premium_above == NEVER else from_text(self.tender_premium_above)

    @property
    def is_aex(self) -> bool:
        """Whether it has the AEX family's velocity thresholds and quarterly rules."""
        return self.selection == "aex"

    @property
    def by_capitalisation(self) -> bool:
        return self.weighting in ("free_float", "full")

    def tiers(self, indices: Sequence[str]) -> Sequence[str]:
        """Those of a family's indices that are tiers, from the top. One further index holds all the tiers."""
        stated = max(len(self.count), len(self.buffer))
        return indices[: stated if stated > 1 else 3 if self.is_aex else len(indices)]

    def places(self, tier: int) -> tuple[int | None, int]:
        """A tier's count, or None for all who are eligible, and its buffer."""
        count, buffer = (each[min(tier, len(each) - 1)] if each else None for each in (self.count, self.buffer))
        return count, buffer or 0
