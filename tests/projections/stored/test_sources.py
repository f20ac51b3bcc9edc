"""The short cuts of a rebuild find what the plain ways find."""

from datetime import date, timedelta

import numpy as np
import pytest
from indexledger.handlers.reading.view import viewing
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.market_data.closes import Closes
from indexledger.ledger.source import Supposing
from indexledger.ledger.values.calendars import quarters
from indexledger.projections.stored.register import Register
from indexledger.projections.stored.registrar import Registrar
from indexledger.projections.stored.store import scratch_connection

from tests.made_up import D


@pytest.fixture
def view(demo_file):
    with viewing(database_at(demo_file)) as view:
        yield view


@pytest.fixture
def prefetched(view):
    with scratch_connection() as scratch:
        Journal(scratch).copy(Journal(view.register.connection), None)
        yield Registrar(Register(scratch)).read_all(Journal(scratch).entries())[1]


@pytest.mark.parametrize("type_", ["prices", "fx", "dividend", "ticks", "publication"])
def test_a_period_holds_the_same_facts_in_memory_as_in_the_register(view, prefetched, type_):
    known = view.register.at(view.seq)
    assert prefetched.span(type_) == known.span(type_)
    for subjects in (None, ["ALFA", "BRAV", ""]):
        for first, last in ((None, None), (date(2023, 6, 1), None), (None, date(2021, 6, 1))):
            assert prefetched.select(type_, first, last, subjects) == known.select(type_, first, last, subjects)
    facts = known.select(type_, None, None, None)
    assert facts
    edges = {day for fact in facts for day in (fact.event.day, fact.event.last_day)}
    for day in {edge + timedelta(offset) for edge in edges for offset in (-1, 0, 1)}:
        for last in (day, day + timedelta(91)):
            assert prefetched.select(type_, day, last, None) == known.select(type_, day, last, None)


def test_a_second_pass_through_history_finds_the_same_closes_and_keeps_them(view, monkeypatch):
    monkeypatch.setattr("indexledger.ledger.market_data.quotes._QUARTERS_KEPT", 2)
    closes = Closes(view.facts)
    first, second, third = ([closes.block(quarter) for quarter in quarters(*closes.span)] for _ in range(3))
    assert first[0] is not second[0]
    for once, again, kept in zip(first, second, third, strict=True):
        np.testing.assert_array_equal(once.values, again.values)
        assert kept is again


def test_closes_picked_one_by_one_are_those_of_the_whole_table(view):
    closes, names = Closes(view.facts), [*view.facts.securities, "UNKNOWN"]
    days = np.arange(closes.span[0].toordinal() - 3, closes.span[1].toordinal() + 3)
    columns = np.arange(len(days)) % len(names)
    picked = closes.each(days, [names[column] for column in columns])
    assert np.isfinite(picked).any()
    np.testing.assert_array_equal(picked, closes.on(days, names)[np.arange(len(days)), columns])


def test_every_source_gives_the_terms_of_dividends_as_they_are_amended(operator):
    operator.two_shares(
        *(f"dividend {code} ex_date=D{day} amount=1 id={code}{day}" for code in "AB" for day in (1, 2, 3))
    )
    operator.add("amend A1 amount=2", "amend A2 ex_date=D9", "amend B1 security=A", "cancel B2")
    with viewing(database_at(operator.location)) as view:
        known, entries = view.facts.source, Journal(view.register.connection).entries()
        in_memory = Registrar(Register(view.register.connection)).read_all(entries)[1]
        as_first = known.at(view.seq - 4).find("A1")
        for source, amounts in (
            (known, {"A1": "2", "A3": "1", "B1": "1"}),
            (in_memory, {"A1": "2", "A3": "1", "B1": "1"}),
            (Supposing(known, {"A3": None}), {"A1": "2", "B1": "1"}),
            (Supposing(known, {"A1": as_first, "B1": None}), {"A1": "1", "A3": "1"}),
        ):
            assert {id_: terms["amount"] for id_, terms in source.payloads("dividend", D[0], D[5], ["A"])} == amounts


def test_the_latest_facts_are_found_without_decoding_the_others(operator):
    operator.two_shares(*(f"dividend A ex_date=D{day} amount=1 id=A{day}" for day in range(1, 60, 6)))
    with viewing(database_at(operator.location)) as view:
        register = Register(view.register.connection)
        assert [fact.id for fact in Supposing(register.at(view.seq), {"A55": None}).latest("dividend", 2)] == [
            "A49",
            "A43",
        ]
        assert len(register.decoded) == 3
