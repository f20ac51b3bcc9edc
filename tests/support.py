"""A terse way to write a ledger in a test. All data here is made up."""

import csv
import io
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from indexledger.handlers.api.ledger import Ledger
from indexledger.handlers.cli.commands import app
from indexledger.handlers.results.output.formats import to_csv
from indexledger.ledger.journal.locations import database_at
from indexledger.ledger.values.errors import Refused

from tests.made_up import D, write_csv


def event(line):
    """`split A ex_date=D1 new=2 old=1`: a type, its subject, and fields. D1 is a day, and A:100:0.5 a constituent."""
    type_, *words = shlex.split(line)
    fields = {"type": type_}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals and ":" in word:
            cells = zip(("security", "shares", "free_float", "capping"), word.split(":"), strict=False)
            fields.setdefault("constituents", []).append(dict(cells))
        elif not equals:
            fields[_SUBJECTS.get(type_, "security")] = word
        else:
            fields[name] = D[int(value[1:])] if value[:1] == "D" and value[1:].isdigit() else value
    return _DEFAULTS.get(type_, {}) | fields


_ON_INDEX = (
    "index",
    "review",
    "judgement",
    "derived_index",
    "external_index",
    "parameter_change",
    "confirmed_close",
    "cessation",
    "constituent_change",
    "publication_policy",
)
_SUBJECTS = dict.fromkeys(_ON_INDEX, "index") | {"amend": "target", "cancel": "target", "withholding_rate": "country"}
_SUBJECTS |= {"market_closure": "calendar", "family": "family", "revision": "family"}
_SUBJECTS |= {"trading_hours": "calendar", "stated_figure": "family", "rulebook": "rulebook"}
_DEFAULTS = {
    "security": {"currency": "EUR", "country": "NL"},
    "index": {"rulebook": "aex", "currency": "EUR", "calendar": "weekdays", "base_date": D[0], "base_level": 1000},
    "external_index": {"currency": "EUR", "calendar": "weekdays"},
} | {name: {"reason": "a test"} for name in ("amend", "cancel", "judgement", "revision", "stated_figure")}


def by_day(series, start=0):
    return [
        (D[start + n], name, value)
        for name, values in series.items()
        for n, value in enumerate(values)
        if value is not None
    ]


class Operator:
    """A new ledger, with short ways to write to it and read from it."""

    def __init__(self, location, export=None):
        self.location, self.ledger = (
            str(location),
            Ledger.restore(export, location) if export else Ledger.init(location),
        )

    def add(self, *lines, **how):
        return self.ledger.append([event(line) for line in lines], **how)

    def closes(self, start=0, how=None, **series):
        return self.ledger.import_prices(write_csv("date,security,close", by_day(series, start)), **(how or {}))

    def fx(self, fixing="closing", start=0, how=None, **series):
        return self.ledger.import_fx(
            write_csv("date,currency,rate", by_day(series, start)), fixing=fixing, **(how or {})
        )

    def rates(self, start=0, **series):
        return self.ledger.import_rates(write_csv("date,name,rate", by_day(series, start)))

    def external(self, start=0, **series):
        return self.ledger.import_levels(write_csv("date,index,level", by_day(series, start)))

    def correct(self, day, **closes):
        return self.closes(
            day, {"replace": True, "reason": "wrong close"}, **{code: [close] for code, close in closes.items()}
        )

    def ticks(self, day, *trades, **how):
        """Each is a time, a name and a price."""
        rows = [(f"{D[day]}T{at}", name, price) for at, name, price in map(str.split, trades)]
        return self.ledger.import_ticks(write_csv("time,security,price", rows), reason="a test", **how)

    def publish(self, day, **how):
        return self.ledger.close(through=D[day], **how)

    def settle(self, decision=None, *indices):
        return self.ledger.rerun(*indices, decision=decision, commit=True, reason="a test")

    def late(self, *lines):
        return self.add(*lines, reason="late notice")

    def published(self, index="I"):
        return self.levels(index, published=True)

    def two_shares(self, *lines, book="aex", **closes):
        """Index I of 100 A and 100 B. At the default closes of 60 and 40, its divisor is 10."""
        named = sorted({"A", "B", *closes} - {line.split()[1] for line in lines if line.startswith("security ")})
        self.add(*(f"security {code}" for code in named), f"index I rulebook={book} A:100 B:100", *lines)
        self.closes(**({"A": [60] * 4, "B": [40] * 4} | closes))
        return self

    def levels(self, index="I", **how):
        return [row.level for row in self.ledger.levels(index, **how)]

    def divisors(self, index="I"):
        return [row.divisor for row in self.ledger.levels(index)]

    def shares(self, day, index="I"):
        return {row.security: row.shares for row in self.ledger.holdings(index, D[day])}

    def prices(self, day, index="I"):
        return {row.security: row.price for row in self.ledger.holdings(index, D[day])}

    def delivered(self, day, name):
        self.ledger.deliver(D[day], folder := Path(f"{name}-{day}-{self.ledger.head().seq}"))
        return list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))

    def why(self, index="I"):
        return " ".join(self.ledger.series(index)[0].notes)

    def refusal(self, write, *args, **how):
        """The message, in the command line's terms, of a write that must be refused and leave the ledger as it was."""
        head = self.ledger.head()
        with pytest.raises(Refused) as refused:
            write(*args, **how)
        assert self.ledger.head() == head
        return "\n".join(map(str, refused.value.as_written))

    def run(self, *words, status=0):
        return run(*words, "--ledger", self.location, status=status)

    def rows(self, *words, status=0):
        return list(csv.DictReader(io.StringIO(self.run(*words, "--format", "csv", status=status).stdout)))

    def sql(self, *statements):
        database = database_at(self.location)
        with database.writing() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement) if isinstance(statement, str) else connection.execute(statement)
            database.commit(connection)

    def unguard(self):
        """What the database's owner could do."""
        on_postgres = self.location.startswith("postgres")
        names = ["append_only ON journal"] if on_postgres else ["no_update", "no_delete", "no_replace"]
        self.sql(*(f"DROP TRIGGER journal_{name}" for name in names))


def run(*words, status=0):
    result = CliRunner().invoke(app, [str(word) for word in words])
    assert result.exit_code == status, result.output
    assert "Traceback" not in result.output
    return result


def results(ledger, **how):
    """Every result of a ledger, as the bytes that a user would get."""
    every = ledger.levels(**how)
    output = [to_csv(every), "\n".join(every.warnings).encode()]
    for row in ledger.series(**how):
        if row.date:
            output.append(to_csv(ledger.explain(row.index, row.date, **how)))
        if row.date and row.kind == "price":
            output.append(to_csv(ledger.divisors(row.index, every_night=True, **how)))
            output.append(to_csv(ledger.holdings(row.index, row.date, **how)))
    return b"\n".join(output).decode().splitlines()


def close_to(expected):
    return pytest.approx(expected, rel=1e-12)


NO_CLOSE = {"A": [60, 60, None], "B": [40] * 3}


def import_text(operator, text, *options, status=0):
    Path("p.csv").write_text(text)
    return operator.run("import", "prices", "p.csv", *options, status=status)


def said(outcome):
    return "\n".join(outcome.warnings)
