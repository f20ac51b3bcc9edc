"""The answers of the routes, as the OpenAPI document describes them."""

from typing import Any, get_args, get_origin, get_type_hints

from indexledger.handlers.results.table import Table
from indexledger.ledger.values.errors import Fault

_JSON_TYPES = {float: "number", int: "integer", bool: "boolean"}


def schema_of(row_type: type) -> dict[str, Any]:
    hints, properties = get_type_hints(row_type), dict[str, Any]()
    for name, kind in Table(row_type).types().items():
        if get_origin(hints[name]) is tuple:
            properties[name] = {"type": "array", "items": {"type": "string"}}
        else:
            plain = _JSON_TYPES.get(kind, "string")
            properties[name] = {"type": [plain, "null"] if type(None) in get_args(hints[name]) else plain}
    return {"type": "array", "items": {"type": "object", "properties": properties, "required": list(properties)}}


def answer(description: str, **properties: Any) -> dict[str, Any]:
    schema = {"type": "object", "properties": properties, "required": list(properties)}
    return {"description": description, "content": {"application/json": {"schema": schema}}}


def refusal(description: str) -> dict[str, Any]:
    return answer(description, errors={"type": "array", "items": {"type": "string"}}, faults=schema_of(Fault))


# The default keeps FastAPI from promising a 422 that no read gives.
READ_REFUSALS: dict[int | str, dict[str, Any]] = {
    400: refusal("The request cannot be answered"),
    404: refusal("The ledger knows no such name"),
    "default": {"description": "A line of text, if the token or the Host header is wrong"},
}
