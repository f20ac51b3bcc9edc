"""Words a refusal for a Python caller: `give --reason` becomes `give reason=...`."""

import inspect
import re
from collections.abc import Callable, Collection
from functools import partial, wraps
from typing import Any, TypeVar

from attrs import fields_dict
from indexledger.handlers.files.sheets.options import ReadOptions
from indexledger.ledger.values.errors import Refused

T = TypeVar("T")
# What stands in double quotes is the user's own text, and stays as it is.
_TERM = re.compile(
    r'"[^"]*"|`(?:indexledger |(?=import ))(?P<command>[^`]+)`|(?<![\w-])--(?P<option>[a-z][a-z-]*)'
    r'(?P<label>:)?(?: (?P<value>"."|\d[\d-]*|[dmy]{3}\b|[A-Z]{2,}\b(?!=)|\S+=HEADING))?'
)
_FLAGS = {
    "all",
    "accept_loss",
    "allow_stale",
    "commit",
    "divisors",
    "holdings",
    "invert",
    "published",
    "replace",
    "skip_unknown",
}
_KEYWORDS = {"type": "types", "ledger": "location", "column": "columns", "from": "start", "to": "end"}
_SELECTORS = {"security", "index", "currency", "name", "rate"}
_OPTIONS = {*_FLAGS, *_KEYWORDS, *_SELECTORS, *fields_dict(ReadOptions), "no_invert", "actor", "key", "reason", "month"}
_OPTIONS |= {"benchmark", "decision", "fixing", "head", "known_at", "shares_as_of", "since", "through", "tolerance"}
_OPTIONS |= {"workers", "token", "port", "base", "vendor", "at", "clock", "ticks", "pace"}
_OPTIONS |= {"client", "wording", "by", "pack", "on"}


def for_python(text: str, keywords: Collection[str] = (), given: str = "") -> str:
    """`keywords` are those of the method that was called. What the caller has `given` is never reworded."""

    def respell(term: re.Match[str]) -> str:
        if term[0] in given or (term["option"] and f"--{term['option']}" in given):
            return term[0]
        if term["command"]:
            return f"`{_call(term['command'].split())}`"
        if (name := (term["option"] or "").replace("-", "_")) not in _OPTIONS:
            return term[0]
        if name not in keywords:
            name = "only" if name in _SELECTORS else _KEYWORDS.get(name, name)
        if term["label"]:
            return name + term[0].removeprefix(f"--{term['option']}")
        argument = _argument(name, term["value"])
        return f"options=ReadOptions({argument})" if name in fields_dict(ReadOptions) else argument

    return _TERM.sub(respell, text)


def _argument(name: str, value: str | None = None) -> str:
    if name.removeprefix("no_") in _FLAGS:
        return f"{name.removeprefix('no_')}={not name.startswith('no_')}"
    if value and name == "columns":
        return f'columns={{"{value.partition("=")[0]}": "HEADING"}}'
    if value is None or value.isupper():
        return f"{name}=..."
    return f"{name}={value}" if value.isdecimal() or value[0] == '"' else f'{name}="{value}"'


def _call(words: list[str]) -> str:
    """A command as a call of `Ledger`."""
    method, *words = words or [""]
    if method == "record" and words:
        return f"ledger.append({dict([('type', words[0]), *(word.partition('=')[::2] for word in words[1:])])})"
    if method == "import":
        method += f"_{words.pop(0)}" if words and not words[0].startswith("--") else "_data"
    positional, *options = (part.split() for part in f" {' '.join(words)}".split(" --"))
    arguments = [
        *(f'"{word}"' for word in positional),
        *(_argument(n.replace("-", "_"), *v[:1]) for n, *v in filter(None, options)),
    ]
    return f"{'Ledger' if method in ('init', 'template') else 'ledger'}.{method}({', '.join(arguments)})"


def in_python_terms(cls: type[T]) -> type[T]:
    """Makes every public method of a class reword its refusals."""
    for name in (name for name in dir(cls) if name == "__init__" or not name.startswith("_")):
        member = inspect.getattr_static(cls, name)
        if isinstance(member, classmethod | staticmethod):
            setattr(cls, name, type(member)(_rewording(member.__func__)))
        elif inspect.isfunction(member):
            setattr(cls, name, _rewording(member))
    return cls


def _rewording(method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            return method(*args, **keywords)
        except Refused as refusal:
            given = " ".join(each for each in (*args, *keywords.values()) if isinstance(each, str))
            refusal.reword(partial(for_python, keywords=inspect.signature(method).parameters, given=given))
            raise

    return call
