"""A rule book as in force on a day."""

from datetime import date

from attrs import asdict
from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.results.output.text import inert
from indexledger.handlers.results.output.toml import toml_event, toml_value
from indexledger.handlers.results.reviews import Rule
from indexledger.handlers.results.table import Table
from indexledger.ledger.events.rulebooks import RULES, RulebookVersion
from indexledger.ledger.rulebooks.builtin import BUILT_IN
from indexledger.ledger.rulebooks.rulebook import NEVER, Rulebook
from indexledger.ledger.values.calendars import LATEST
from indexledger.ledger.values.errors import nearest, some


def in_force(view: View, name: str, day: date | None) -> Rulebook:
    """A book on a day, by default the day after the last closes, so that it does not depend on the clock."""
    if name not in (known := view.facts.rulebook_names):
        raise UnknownName(f"there is no rule book {name}{nearest(name, known) or f'; there are {some(known)}'}")
    return view.facts.rulebook(name, day or view.next_day or LATEST)


def rules(view: View, name: str, day: date | None, since: date | None) -> Table[Rule]:
    book, rows = in_force(view, name, day), []
    now, then = _spelled(book), _spelled(in_force(view, name, since)) if since else {}
    for field, value in now.items():
        entry = book.set_by.get(field)
        if since is None or then[field] != value:
            before = _text(then[field]) if since else None
            rows.append(Rule(field, before, _text(value), _version(view, entry), entry))
    return Table(Rule, rows, view.warnings)


def event_file(view: View, name: str, new_name: str, day: date | None) -> str:
    book = in_force(view, name, day)
    # Every field is stated, so the book that it extends gives only the clauses to cite.
    cited = next((each.name for each in BUILT_IN.values() if each.clauses == book.clauses), None)
    heading = f"# A new rule book that starts as {inert(book.label)}. Edit it, then append it.\n\n"
    return heading + toml_event(RulebookVersion.TYPE, rulebook=new_name, extends=cited, **_spelled(book))


def _spelled(book: Rulebook) -> dict[str, object]:
    """Each field as a `rulebook` event would give it."""
    fields = {name: getattr(book, name) for name in RULES}
    one_each = {name: fields[name][0] for name in ("count", "buffer") if len(fields[name]) == 1}
    return (
        fields
        | one_each
        | {
            "tender_premium_above": NEVER if book.tender_premium is None else book.tender_premium,
            "cut_off": int(book.cut_off) if book.cut_off.isdecimal() else book.cut_off,
            "screens": [screen.to_json() for screen in book.screens],
            "group_caps": [asdict(group) for group in book.group_caps],
            **({} if book.count else {"count": "all"}),
            **({} if book.cap < 1 else {"cap": "none"}),
        }
    )


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else toml_value(value)


def _version(view: View, entry: str | None) -> str:
    fact = view.facts.source.find(entry) if entry else None
    if not fact or not isinstance(made := fact.event, RulebookVersion):
        return "built in"
    return " ".join(filter(None, (made.rulebook, made.version, f"from {made.date}" if made.date else None)))
