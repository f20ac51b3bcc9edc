"""No event, action or kind of series can be declared by halves."""

import pytest
from indexledger.ledger.actions.treatment import TREATMENTS, Turn
from indexledger.ledger.events import TYPES, subtypes
from indexledger.ledger.events.actions import Action, Dividend, ExDateAction, Reorganisation
from indexledger.ledger.events.base import Reach, terms_of
from indexledger.ledger.events.derived import KINDS, Parameters
from indexledger.ledger.rulebooks.builtin import BLANK, BUILT_IN
from indexledger.projections.derived.formulas import FORMULAS

from tests.made_up import D


@pytest.mark.parametrize("cls", TYPES.values(), ids=TYPES)
def test_every_type_of_event_says_what_it_can_reach(cls):
    assert isinstance(cls.REACH, Reach)
    if Reach.HOLDERS in cls.REACH:
        assert cls.ABOUT == "security"
    if Reach.NAMED_SERIES in cls.REACH:
        assert "index" in cls.ABOUT


@pytest.mark.parametrize("cls", [cls for cls in subtypes(Action) if cls is not Dividend], ids=lambda cls: cls.TYPE)
def test_every_action_has_a_treatment_with_a_turn_that_suits_it_and_a_clause_in_every_book(cls):
    declared = TREATMENTS[cls.TYPE]
    assert declared.event is cls
    assert declared.takes_out != issubclass(cls, ExDateAction)
    assert (declared.turn in (Turn.SPLITS, Turn.BONUS_ISSUES)) == issubclass(cls, Reorganisation)
    assert all(declared.clause(book) for book in (BLANK, *BUILT_IN.values()))


def test_an_action_without_a_treatment_is_never_accepted_in_silence(operator, monkeypatch):
    operator.two_shares()
    monkeypatch.delitem(TREATMENTS, "split")
    with pytest.raises(KeyError, match="split"):
        operator.ledger.append({"type": "split", "security": "A", "ex_date": D[2], "new": 1, "old": 2})
    assert not operator.ledger.log(types=["split"])


def test_every_kind_of_series_has_a_formula_and_only_known_parameters():
    assert FORMULAS.keys() == KINDS.keys()
    assert {name for kind in KINDS.values() for name in (*kind.required, *kind.optional)} == {
        *terms_of(Parameters),
        "currency",
    }
