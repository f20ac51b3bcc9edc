"""Owns up to the columns and the words of a heading that are not read, where they could change a value's meaning."""

import re
from collections.abc import Iterable

from indexledger.handlers.files.tables.amounts import is_currency, is_missing
from indexledger.handlers.files.tables.headings import is_remark, names_action, words
from indexledger.handlers.files.tables.tables import Column, SheetTable
from indexledger.ledger.events.fields import quoted
from indexledger.ledger.values.errors import some

# Other figures of the day, and other names for the same thing.
_HARMLESS = re.compile(
    r"(adj|u|un|prev)?(open(ing)?|high|low|close|volume)(adj)?|bid|ask|offer|mid|spread|vwap|average|avg|prev(ious)?|"
    r"last(updated)?|price|vol|turnover|trades|transactions|size|quantity|qty|side|change|chg|pct|percent|returns?|"
    r"yield|cap|marketcap|mcap|value|notional|eps|earnings|revenue|pe|volatility|beta|oi|openint|rank(ing)?|"
    r"name|company|issuer|description|title|label|sector|industry|gics|icb|country|location|region|domicile|"
    r"isin|sedol|cusip|figi|ric|wkn|valor|ticker|symbol|id|identifier|no|number|row|unnamed|seq(uence)?|"
    r"source|vendor|provider|updated|modified|date|time(stamp)?|year|month|week|(week)?day|duration|maturity|coupon|"
    r"count|repaired"
)
_TELLING = re.compile(r"units?|scal(e|ing)|multiplier|mult|factor|divisor|basis|zone|tz|timezone|unadj(usted)?|raw")
_SCALE = re.compile(
    r"(?i)\b(?:thousands?|millions?|billions?|lacs|lakhs?|crores?|basis points?|bps?)\b|['(]000s?\b|\b000s|"
    r"\((?:k|m|mn|mln|bn|cr)\)|(?:\bper|\bx|[*×÷/]) ?10+\b"
)


def scale_in(text: str) -> str | None:
    """The words by which a heading says that its figures are not in plain units, as in `Volume (000s)`."""
    return found[0].strip("()") if (found := _SCALE.search(text.replace("_", " "))) else None


def holds_currencies(column: Column) -> bool:
    cells = [str(cell) for cell in column.distinct if not is_missing(cell)]
    return 2 * sum(is_currency(cell) or is_currency(cell.upper()) for cell in cells) > len(cells)


def warn_of(
    table: SheetTable, unread: Iterable[Column], *, known: bool = False, telling: frozenset[str] = frozenset()
) -> None:
    """Warns of every column that is not plainly harmless or, in a `known` vendor's layout, of those that tell.

    A heading with one of the `telling` words is never harmless.
    """
    filled = [each for each in unread if each.heading and not all(map(is_missing, each.distinct))]
    actions = [each for each in filled if names_action(each.heading) and not _TELLING.fullmatch(each.key)]
    if paying := [each.heading for each in actions if not _is_no_action(each)]:
        table.warnings.append(f"{table.sheet.name}: {some(paying)} is not read; record any such action as an event")
    if doubtful := [
        each
        for each in filled
        if each not in actions and (_is_doubtful(each, known) or telling.intersection(words(each.heading)))
    ]:
        shown = (f"{each.heading} (as in {quoted(_sample(each))})" for each in doubtful)
        table.warnings.append(
            f"{table.sheet.name}: not read: {some(shown)}; check that this does not change what the values mean"
        )


def _is_no_action(column: Column) -> bool:
    """Whether a column of actions holds none. A split of 1 is none, but a payout of 1 is one."""
    is_split = all(word.startswith("split") for word in words(column.heading) if names_action(word))
    return _has_only(column, "[01]" if is_split else "0")


def _has_only(column: Column, digit: str) -> bool:
    return all(is_missing(str(cell)) or re.fullmatch(f"{digit}([.,]0*)?", str(cell)) for cell in column.distinct)


def _is_doubtful(column: Column, known: bool) -> bool:
    said = [column.key, *words(column.heading)]
    if holds_currencies(column) or any(map(_TELLING.fullmatch, said)):
        return not _has_only(column, "[01]")
    kind = not {"type", "status", "flag", "condition", "adjustment"}.isdisjoint(said)
    return not (known or is_remark(column.heading) or (any(map(_HARMLESS.fullmatch, said)) and not kind))


def _sample(column: Column) -> str:
    return str(next(cell for cell in column.distinct if not is_missing(cell)))
