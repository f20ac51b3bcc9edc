"""Events as TOML, for files that people edit and append."""

import json
from collections.abc import Mapping
from fractions import Fraction

from indexledger.ledger.values.numbers import to_text


def toml_event(type_: str, /, **terms: object) -> str:
    """A term that is None is left out."""
    given = {name: value for name, value in {"type": type_, **terms}.items() if value is not None}
    return "[[event]]\n" + "".join(f"{name} = {toml_value(value, apart=True)}\n" for name, value in given.items())


def toml_value(value: object, *, apart: bool = False) -> str:
    """With `apart`, each table of a list has its own line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {toml_value(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        if apart and any(isinstance(each, Mapping) for each in value):
            return "[\n" + "".join(f"  {toml_value(each)},\n" for each in value) + "]"
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, Fraction):
        return text if "/" not in (text := to_text(value)) else f'"{text}"'
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value)
