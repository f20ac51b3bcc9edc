"""Brings the ledger's actions into line with one message: records, amends, cancels, or shows a disagreement."""

from collections.abc import Collection

from attrs import Factory, define, evolve
from indexledger.ledger.events.actions import Merger, Payout
from indexledger.ledger.events.amendments import amended
from indexledger.ledger.events.base import Event, terms_of
from indexledger.ledger.events.corrections import Amend, Cancel
from indexledger.ledger.events.messages import BY_ISSUER, Advice, Terms
from indexledger.ledger.events.parsing import checked
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.notices.comparing import (
    ASPECTS,
    Comparer,
    are_near,
    as_event,
    as_terms,
    days_near,
    family,
    slot,
    spelled,
)
from indexledger.ledger.notices.history import NoticeHistory, Thread

# From the weightiest down. A message with several consequences has the first as its outcome.
OUTCOMES = DISAGREES, RECORDED, AMENDED, CANCELLED, WAITING, SUPERSEDED, UNCHANGED, SKIPPED, IGNORED = (
    "disagrees",
    "recorded",
    "amended",
    "cancelled",
    "waiting",
    "superseded",
    "unchanged",
    "skipped",
    "ignored",
)


@define
class Consequence:
    outcome: str
    detail: str
    type: str = ""
    id: str = ""


@define
class Statement:
    """What one message does to the ledger's actions.

    The first sender of an event leads it. No message overrules what an operator has changed or cancelled.
    """

    history: NoticeHistory
    comparer: Comparer
    thread: Thread
    advice: Advice
    # The actions that the notice is of, before this message and then after it.
    actions: dict[str, Terms]
    party: list[Thread]
    cautions: list[str]
    consequences: list[Consequence] = Factory(list)
    # Each with its id, or for a correction, with the event that it corrects.
    new: list[tuple[str, Event]] = Factory(list)
    corrections: list[tuple[Amend | Cancel, Event]] = Factory(list)
    cancelled: dict[str, str] = Factory(dict)

    def state(self, events: list[Event]) -> None:
        before, self.actions = {id_: as_event(terms) for id_, terms in self.actions.items()}, {}
        pairs = []
        for told in events:
            id_ = next((id_ for id_, earlier in before.items() if slot(earlier) == slot(told)), None)
            pairs.append((told, id_, before.pop(id_) if id_ else None))
        for id_, dropped in before.items():
            self._release(id_, dropped, by_issuer=False)
        for told, id_, earlier in pairs:
            if id_ and earlier and (held := self.history.event(id_)):
                self._restate(id_, held, earlier, told)
            else:
                self._place(told, id_)

    def withdraw(self) -> None:
        by_issuer = self.advice.function == BY_ISSUER
        actions, self.actions = self.actions, {}
        if by_issuer and not actions:
            actions = {id_: terms for each in self._namesakes() for id_, terms in self.history.actions(each).items()}
        for id_, terms in actions.items():
            self._release(id_, as_event(terms), by_issuer)

    def _namesakes(self) -> list[Thread]:
        """Other senders' notices with the same market-wide reference."""
        found = self.history.threads("official", self.advice.official or self.thread.official)
        return [each for each in found if each not in self.party and each.advices[-1].isin == self.advice.isin]

    def _others(self, id_: str) -> list[Thread]:
        return [each for each in self.history.holders(id_) if each not in self.party]

    def _place(self, told: Event, dead: str | None) -> None:
        """Finds the event among those that are recorded, or records it."""
        if found := self._match(told):
            self._join(*found, told)
        elif cause := self._stays_cancelled(told, dead):
            self.actions |= {dead: as_terms(told)} if dead else {}
            self.consequences.append(
                Consequence(DISAGREES, f"it has {spelled(told)}, but {cause}", told.TYPE, dead or "")
            )
        else:
            self._warn_of_neighbours(told)
            self.consequences.append(Consequence(RECORDED, spelled(told), told.TYPE, self._record(told)))

    def _kin(self, told: Event, named: Collection[str] = ()) -> dict[str, Event]:
        """The security's other events of the same family that are named, or that were ever dated near this one."""
        days = None if isinstance(told, Merger) or not told.day else days_near(told.day)
        found = (self.history.events(cls, told.subject, days, named) for cls in family(told))
        return {id_: held for each in found for id_, held in each.items() if id_ not in self.actions}

    def _match(self, told: Event) -> tuple[str, Event] | None:
        named = {id_ for each in self._namesakes() for id_ in self.history.actions(each)}
        kin = self._kin(told, named)
        found = [id_ for id_ in kin if id_ in named and slot(kin[id_]) == slot(told)]
        found = found or [id_ for id_ in kin if self._resembles(id_, kin[id_], told)]
        best = min(found, key=lambda id_: len(self.comparer.disagreements(kin[id_], told)), default=None)
        return (best, kin[best]) if best else None

    def _resembles(self, id_: str, held: Event, told: Event) -> bool:
        """Whether a told event is a held one. Earlier terms count too, as a sender may have missed a postponement."""
        statements = (held, *map(as_event, self.history.statements(id_)))
        if not any(self.comparer.are_one(each, told) for each in statements):
            return False
        if not isinstance(told, Payout):
            return True
        # A share can pay twice on a day. One sender's two references say so only if their terms differ.
        others = self._others(id_)
        second = any(each.sender == self.advice.sender != "" for each in others)
        return not (any(map(self._is_another, others)) or (second and self.comparer.disagreements(held, told)))

    def _is_another(self, other: Thread) -> bool:
        """Whether a notice is plainly of another event: by its official reference, or the same sender's event code."""
        if (official := self.advice.official or self.thread.official) and other.official:
            return official != other.official
        codes = {self.advice.code, other.advices[-1].code}
        return other.sender == self.advice.sender != "" and len(codes) > 1 and codes != {"DVCA", "DVOP"}

    def _warn_of_neighbours(self, told: Event) -> None:
        for id_, held in self._kin(told).items():
            if are_near(held, told) and all(each.sender != self.advice.sender for each in self._others(id_)):
                self.cautions.append(f"{id_} stands beside it, as {spelled(held)}; cancel one if they are one event")

    def _stays_cancelled(self, told: Event, dead: str | None) -> str:
        """Why an event that no longer stands is not recorded anew, if the operator or the issuer ended it."""
        remedy, history, namesakes = "append it by hand if it stands", self.history, self._namesakes()
        earlier = [dead] if dead else []
        that_day = history.dated(told.subject, [told.day] if told.day else ())
        for other in dict.fromkeys(
            [*(each for id_ in that_day for each in history.threads("action", id_)), *namesakes]
        ):
            another = isinstance(told, Payout) and self._is_another(other)
            if other not in self.party and other.sender != self.advice.sender and not another:
                had = ((id_, terms) for each in other.advices for id_, terms in each.actions.items())
                earlier += [id_ for id_, terms in had if other in namesakes or self._is_same_night(terms, told)]
        ended = [id_ for id_ in earlier if not history.event(id_)]
        if by_hand := [id_ for id_ in ended if id_ not in history.cancelled_by]:
            return f"{by_hand[0]} was cancelled by hand; {remedy}"
        for each in (*(history.cancelled_by[id_] for id_ in ended), *(other.latest for other in namesakes)):
            own = each and (each.notice == self.thread.name or each.sender == self.advice.sender)
            if each and each.function == BY_ISSUER and not own:
                return f"the issuer has withdrawn it, says {each.notice}; {remedy}"
        return ""

    def _is_same_night(self, terms: Terms, told: Event) -> bool:
        if str(told.day) not in terms.values():
            return False
        earlier = as_event(terms)
        return slot(earlier) == slot(told) and self.comparer.are_one(earlier, told)

    def _join(self, id_: str, held: Event, told: Event) -> None:
        self.actions[id_] = as_terms(told)
        differences = self.comparer.disagreements(held, told)
        blank = [name for name in differences if name in ("accepted", "name", "isin") and not getattr(held, name)]
        if differences and blank == differences and not (isinstance(held, Merger) and held.day):
            self._amend(id_, held, told, blank)
        else:
            self._compare(id_, held, told)
        if twins := [each.name for each in self._others(id_) if self._may_be_another(each, told)]:
            self.cautions.append(f"it is taken to be the same event as {twins[0]}; append it by hand if it is a second")

    def _may_be_another(self, other: Thread, told: Event) -> bool:
        by_code = (
            isinstance(told, Payout) and other.advices[-1].code != self.advice.code and other not in self._namesakes()
        )
        return other.sender == self.advice.sender != "" or self._is_another(other) or by_code

    def _compare(self, id_: str, held: Event, told: Event) -> None:
        if differences := self.comparer.disagreements(held, told):
            detail = f"it has {spelled(told, differences)}, but {id_} has {spelled(held, differences)}, which stands"
            self.consequences.append(Consequence(DISAGREES, f"{detail}; amend that if it is wrong", held.TYPE, id_))
        else:
            self.consequences.append(Consequence(UNCHANGED, f"agrees with {id_}", held.TYPE, id_))

    def _restate(self, id_: str, held: Event, earlier: Event, told: Event) -> None:
        self.actions[id_] = as_terms(told)
        leader = next(iter(self.history.holders(id_)), self.thread)
        if leader in self.party and (id_ := self._move(id_, held, earlier, told)) and (now := self.history.event(id_)):
            if now != held:
                self._warn_of_others(id_, now)
            if now != held and not self.comparer.disagreements(now, told):
                return
            held = now
        self._compare(id_, held, told)

    def _move(self, id_: str, held: Event, earlier: Event, told: Event) -> str:
        """Amends an action by what changed between two statements, unless the ledger had departed from the first."""
        differences = self.comparer.differences
        moved = [name for name in differences(earlier, told) if name in differences(held, told)]
        departed = self.comparer.disagreements(held, earlier)
        if not moved or set(moved) & set(departed):
            return id_
        if type(held) is type(told) and "security" not in moved:
            self._amend(id_, held, told, moved)
            return id_
        if departed:
            return id_
        # An amendment cannot change an event's type or stream. What only the operator states is kept.
        told_of = {name for names in ASPECTS.values() for name in names}
        shared = terms_of(type(held)).keys() & terms_of(type(told)).keys()
        kept = {name: getattr(held, name) for name in shared - told_of}
        ours = self.actions.pop(id_, None)
        successor = self._record(evolve(told, **kept))
        if ours is None:
            del self.actions[successor]
        self._cancel(id_, held, successor)
        self.consequences.append(Consequence(AMENDED, f"{id_} is cancelled for {spelled(told)}", told.TYPE, successor))
        return successor

    def _warn_of_others(self, id_: str, now: Event) -> None:
        old = next((old for old, new in self.cancelled.items() if new == id_), id_)
        for other in self._others(old):
            theirs = as_event(self.history.actions(other)[old])
            if differences := self.comparer.disagreements(now, theirs):
                self.cautions.append(f"{other.name} disagrees: it still has {spelled(theirs, differences)}")

    def _release(self, id_: str, earlier: Event, by_issuer: bool) -> None:
        """The issuer's withdrawal ends an event. A sender's own ends it only if nobody else stands behind it."""
        if not (held := self.history.event(id_)):
            self.consequences.append(Consequence(UNCHANGED, f"{id_} is cancelled already", earlier.TYPE, id_))
            return
        others, by_hand = self._others(id_), id_ not in self.history.recorded
        if by_hand and (not by_issuer or self.comparer.disagreements(held, earlier)):
            detail = f"{id_} was entered by hand, and stands; cancel it if it is off"
            self.consequences.append(Consequence(DISAGREES, detail, held.TYPE, id_))
        elif others and not by_issuer:
            detail = f"{id_} stands, as {others[0].name} still has it; cancel it if it is off"
            self.consequences.append(Consequence(DISAGREES, detail, held.TYPE, id_))
            if self.history.holders(id_)[0] in self.party:
                self._move(id_, held, earlier, as_event(self.history.actions(others[0])[id_]))
        else:
            self._cancel(id_, held)
            self.consequences.append(Consequence(CANCELLED, spelled(held), held.TYPE, id_))
            self.cautions += [f"{other.name} has not withdrawn {id_} yet" for other in others[:1]]

    def _record(self, event: Event) -> str:
        id_ = self.history.free_id(self.thread.name)
        self.history.draft(id_, event)
        self.new.append((id_, event))
        self.actions[id_] = as_terms(event)
        return id_

    def _amend(self, id_: str, held: Event, told: Event, aspects: list[str]) -> None:
        names = [name for aspect in aspects for name in ASPECTS[aspect] if name in terms_of(type(held))]
        old, new = to_payload(held), to_payload(told)
        amendment = Amend(
            target=id_,
            changes={name: new[name] for name in names if name in new and new[name] != old.get(name)},
            unset=tuple(sorted(name for name in names if name in old and name not in new)),
        )
        self.history.draft(id_, checked(amended(held, amendment)))
        self.corrections.append((amendment, held))
        self.consequences.append(
            Consequence(AMENDED, f"{spelled(told, aspects)}, was {spelled(held, aspects)}", held.TYPE, id_)
        )

    def _cancel(self, id_: str, held: Event, successor: str = "") -> None:
        self.history.draft(id_, None)
        self.corrections.append((Cancel(target=id_), held))
        self.cancelled[id_] = successor
