"""Made-up messages, in both standards. No company, ISIN or sender here is real."""

import itertools
from pathlib import Path

from indexledger.ledger.events.actions import Action
from indexledger.ledger.events.payloads import to_payload
from indexledger.ledger.events.reference import SecurityChange

ALFA, BETA, RIGHT, RENAMED = "NL0088000011", "NL0088000029", "NL0088000037", "NL0088000045"
EX = "98A::XDTE//20240306"
_files = itertools.count()


def block(name, *lines):
    return "\n".join(
        [f":16R:{name}", *(line if line[0] == ":" else f":{line}" for line in lines if line), f":16S:{name}"]
    )


def option(kind, *lines, default=False):
    return block("CAOPTN", "13A::CAON//001", f"22F::CAOP//{kind}", f"17B::DFLT//{'NY'[default]}", *lines)


def cash(*lines, way="CRED"):
    return block("CASHMOVE", f"22H::CRDB//{way}", *lines)


def shares(isin, *lines, way="CRED"):
    return block("SECMOVE", f"22H::CRDB//{way}", f"35B:ISIN {isin}", *lines)


def mt(code, *blocks, details=(EX,), function="NEWM", ref="R1", sender="MADENL20", isin=ALFA, status="COMP", **more):
    """`at` is the hour of preparation."""
    general = block(
        "GENL",
        more.get("page") and f"28E:{more['page']}",
        f"20C::CORP//{ref}",
        more.get("number") and f"20C::SEME//{more['number']}",
        more.get("official") and f"20C::COAF//{more['official']}",
        f"23G:{function}",
        f"22F::CAEV//{code}",
        more.get("at") and f"98C::PREP//20240301{more['at']:02}0000",
        f"25D::PROC//{status}",
        more.get("previous") and block("LINK", f"20C::PREV//{more['previous']}"),
    )
    text = [general, block("USECU", f"35B:ISIN {isin}\nMADE UP NV"), block("CADETL", *details), *blocks]
    return f"{{1:F01{sender}AXXX0000000000}}{{2:I564MADENL30XXXXN}}{{4:\n" + "\n".join(text) + "\n-}"


def dividend(amount="1,35", **how):
    return mt("DVCA", option("CASH", cash(f"92F::GRSS//EUR{amount}")), **how)


def distribution(ratio="1,/2,", **how):
    return mt("RHDI", option("SECU", shares(RIGHT, f"92D::ADEX//{ratio}")), **{"ref": "D1"} | how)


def exercise(price="EUR8,4", **how):
    terms = shares(RIGHT, way="DEBT"), shares(ALFA, "92D::NEWO//3,/11,"), cash(f"90B::PRPP//ACTU/{price}", way="DEBT")
    return mt(
        "EXRI",
        option("LAPS", default=True),
        option("EXER", *terms),
        **{"ref": "E1", "isin": RIGHT, "details": ()} | how,
    )


def tag(path, *inner):
    for name in reversed(path.split("/")):
        inner = [f"<{name}>{''.join(inner)}</{name.split()[0]}>"]
    return inner[0]


def seev(code, *options, details="<DtDtls><ExDvddDt><Dt>2024-03-06</Dt></ExDvddDt></DtDtls>", function="NEWM", **more):
    status = tag("PrcgSts/Cd", tag("EvtCmpltnsSts", "COMP"), tag("EvtConfSts", more.get("status", "CONF")))
    event = tag("CorpActnEvtId", "R1"), tag("EvtTp/Cd", code), tag("UndrlygScty/FinInstrmId/ISIN", ALFA)
    return "<?xml version='1.0' encoding='UTF-8'?>\n<!-- Made up. -->\n" + tag(
        'Document xmlns="urn:swift:xsd:seev.031.001.14"/CorpActnNtfctn',
        more.get("before", ""),
        tag("NtfctnGnlInf", tag("NtfctnTp", function), status),
        tag("CorpActnGnlInf", *event),
        tag("CorpActnDtls", details),
        *options,
    )


def seev_option(kind, *inner):
    return tag("CorpActnOptnDtls", tag("OptnTp/Cd", kind), *inner)


def seev_dividend(amount="1.35", rate="GrssDstrbtnRate", **how):
    return seev("DVCA", seev_option("CASH", tag(f'CshMvmntDtls/RateAndAmtDtls/{rate}/Amt Ccy="EUR"', amount)), **how)


def saved(content):
    path = Path(f"made-up-{next(_files)}.txt")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def send(operator, *messages, **how):
    return operator.ledger.import_messages(*map(saved, messages), **how)


def outcomes(operator, *messages, **how):
    """Of one import for each."""
    return [line.outcome for each in messages for line in send(operator, each, **how).outcomes]


def standing(operator):
    """The ledger's actions, each as its type and stored terms."""
    with operator.ledger._viewing(None) as view:
        facts = (view.facts.source.find(entry.id) for entry in operator.ledger.log())
        events = {fact.id: fact.event for fact in facts if fact and isinstance(fact.event, Action | SecurityChange)}
    return [{"type": event.TYPE} | to_payload(event) for event in events.values()]


def amounts(operator):
    return [each["amount"] for each in standing(operator)]
