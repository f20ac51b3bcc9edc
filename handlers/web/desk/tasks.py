"""The form for each of an operator's tasks."""

from collections.abc import Callable
from functools import partial

from indexledger.handlers.reading.view import UnknownName, View
from indexledger.handlers.web.desk.event_forms import amend_form, cancel_form, record_form
from indexledger.handlers.web.desk.forms import About, Form, Typed, form_of
from indexledger.handlers.web.desk.operations import OPERATIONS
from indexledger.handlers.web.page import Page
from indexledger.ledger.values.errors import Fault, Refused

_EFFECTS_SHOWN = 20  # the preview has them all
UPLOADS = {
    "prices": "Closes",
    "messages": "Messages",
    "events": "Events",
    "fx": "Exchange rates",
    "rates": "Interest rates",
    "levels": "Levels",
    "ticks": "Ticks",
    "holdings": "Composition",
}


def _record(page: Page, _: Typed) -> Form:
    return record_form(page.request.path_params["type"], page.request.query_params.get("announced", ""))


def _correct(make: Callable[[View, str, int], Form], page: Page, _: Typed) -> Form:
    target, as_of = (page.request.query_params.get(name, "").strip() for name in ("target", "as_of"))
    if not target:
        raise Refused(Fault("is missing; open the entry, and start from there", field="target"))
    return make(page.view, target, min(int(as_of[:18]), page.view.seq) if as_of.isdecimal() else page.view.seq)


def _upload(page: Page, _: Typed) -> Form:
    if (kind := page.request.path_params["kind"]) not in UPLOADS:
        raise UnknownName(f"{kind} is not one of {', '.join(UPLOADS)}")
    operation = OPERATIONS["append" if kind == "events" else f"import/{kind}"]
    return form_of(operation, address=f"/desk/import/{kind}", title=f"Upload {UPLOADS[kind].lower()}", verb="Record")


def _close(page: Page, _: Typed) -> Form:
    careful = {"strict": ["true"]}
    return form_of(OPERATIONS["close"], address="/desk/close", title="Close", verb="Publish", initial=careful)


def _settle(page: Page, _: Typed) -> Form:
    return form_of(
        OPERATIONS["rerun"],
        fixed={"commit": ["true"]},
        address="/desk/settle",
        title="Settle a difference",
        purpose="To restate publishes the past again. To go forward leaves it, and steps to the right level. "
        "To absorb leaves it, and carries on without a step.",
        verb="Settle",
    )


def _acknowledge(page: Page, typed: Typed) -> Form:
    if not (ids := typed.get("finding")):
        raise Refused("no finding is ticked; go back, and tick those that you have looked into")
    found = page.ledger.check(on=next(iter(typed.get("on", ())), None), acknowledged=True)
    return form_of(
        OPERATIONS["acknowledge"],
        hidden=("finding", "on"),
        address="/desk/acknowledge",
        title="Acknowledge findings",
        verb="Acknowledge",
        about=[About(f"Finding {row.finding}", row.detail, ours=True) for row in found if row.finding in ids],
    )


def _decide(verb: str, page: Page, typed: Typed) -> Form:
    if not (ids := typed.get("id")):
        raise Refused(Fault("is missing; `indexledger proposals` lists them", field="id"))
    about = []
    for row in page.ledger.proposals(*ids):
        about += [
            About(f"{row.id}, by {row.actor}", row.terms),
            About("Reason", row.reason or ""),
            About("Notice", row.source or ""),
            About("Effect", "\n".join(row.effect[:_EFFECTS_SHOWN]), ours=True),
            About("Its author was warned", "\n".join(row.warnings), ours=True),
        ]
    return form_of(
        OPERATIONS[verb],
        hidden=("id",),
        address=f"/desk/{verb}",
        title=f"{verb.capitalize()} {', '.join(ids)}",
        verb=verb.capitalize(),
        about=[each for each in about if each.text],
    )


# Each takes the page, and what has been typed or is in the address.
FORMS: dict[str, Callable[[Page, Typed], Form]] = {
    "/record/{type}": _record,
    "/amend": partial(_correct, amend_form),
    "/cancel": partial(_correct, cancel_form),
    "/import/{kind}": _upload,
    "/close": _close,
    "/settle": _settle,
    "/acknowledge": _acknowledge,
    "/approve": partial(_decide, "approve"),
    "/reject": partial(_decide, "reject"),
}
