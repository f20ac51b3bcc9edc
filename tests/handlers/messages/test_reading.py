"""Made-up files of messages, however they are saved, wrapped or damaged."""

import os
import random
from contextlib import suppress

import pytest
from indexledger.handlers.messages import limits, mt564
from indexledger.handlers.messages.mapping import mapped
from indexledger.ledger.notices.codes import EVENT_TYPES, Contradiction
from indexledger.ledger.values.errors import Refused

from tests.handlers.messages.notices import (
    BETA,
    EX,
    amounts,
    dividend,
    exercise,
    seev,
    seev_dividend,
    send,
    standing,
    tag,
)
from tests.handlers.messages.test_mapping import READ

ACK = "{1:F21MADENL20AXXX0000000000}{4:{177:2403011035}{451:0}}"
BODY = seev_dividend().split("\n")[-1]


@pytest.mark.parametrize("message", [dividend(), seev_dividend()], ids=["MT", "XML"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "  \n\n"])
def test_a_file_reads_the_same_however_it_is_saved(desk, message, encoding, newline):
    send(desk, f"\n{message}\n".replace("\n", newline).encode(encoding))
    assert amounts(desk) == ["1.35"]


WRAPPED = {
    "acknowledged": ACK + dividend() + "{5:{CHK:000000000000}}",
    "with no headers": dividend().partition("{4:")[2].removesuffix("-}"),
    "with a supplement": BODY.replace(
        "</CorpActnNtfctn>", tag("SplmtryData/Envlp", BODY.replace("1.35", "9")) + "</CorpActnNtfctn>"
    ),
    "in an envelope": tag("Envelope/Body", tag("AppHdr/Fr/FIId/FinInstnId/BICFI", "MADENL20XXX"), BODY),
}


@pytest.mark.parametrize("case", WRAPPED)
def test_wrapping_is_seen_through(desk, case):
    assert len(send(desk, WRAPPED[case]).outcomes) == 1
    assert amounts(desk) == ["1.35"]


def test_every_message_of_a_file_gets_a_line(desk):
    fin = dividend() + "$" + dividend().replace("I564", "I566") + dividend("2,", ref="R2", isin=BETA)
    xml = seev_dividend(function="RMDR") + seev_dividend().replace("CorpActnNtfctn", "CorpActnMvmntPrlimryAdvc")
    lines = send(desk, fin, xml).outcomes
    assert [line.outcome for line in lines] == ["recorded", "ignored", "recorded", "unchanged", "ignored"]


def test_the_sender_of_a_delivered_message_is_in_its_second_block(desk):
    delivered = dividend().replace("I564MADENL30XXXXN", "O5641435240301MADEBE20AXXX00000000002403011435N")
    assert send(desk, delivered).outcomes[0].id == "MADEBE20-R1"


def test_a_declared_encoding_is_followed(desk):
    details = tag("DtDtls/FctvDt/Dt", "2024-03-06") + tag("NewCpnyNm", "Łódź SA")
    send(desk, seev("CHAN", details=details).replace("UTF-8", "ISO-8859-2").encode("iso-8859-2"))
    assert standing(desk)[0]["name"] == "Łódź SA"


DAMAGED = [
    ("", "holds no MT564"),
    (dividend()[:-30], "line 1: the message is cut short"),
    (dividend().replace(":16S:CAOPTN\n", ""), "no :16S: ends"),
    (dividend("1.35"), "line 21: 92F GRSS"),
    (dividend("135"), "decimal comma"),
    (dividend(details=("98A::XDTE//20240230",)), "is not a date"),
    (dividend(details=(EX, "98A::XDTE//20240307")), "stated twice"),
    (dividend(details=(f"{EX}\n22F::DIVI//SPEC",)), "is not a field"),
    (dividend(page="1/MORE"), "one page of several"),
    (dividend(page="2/LAST"), "one page of several"),
    (dividend(ref="NONREF"), "no reference"),
    (dividend(details=[":16R:X"] * 20), "past the limit of 8"),
    (dividend(details=[EX] * limits.MT_FIELDS), "past the limit of 10,000 fields"),
    (seev_dividend()[:-30], "line 3: is cut short"),
    (seev_dividend("1,35"), "use a decimal point"),
    (seev_dividend(before=tag("Pgntn", tag("PgNb", "1"), tag("LastPgInd", "false"))), "one page of several"),
    ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
    ("<a>" * 65 + "</a>" * 65, "past the limit of 64"),
]


@pytest.mark.parametrize(("text", "cause"), DAMAGED, ids=[cause for _, cause in DAMAGED])
def test_a_damaged_file_is_refused_with_its_place(desk, text, cause):
    refusal = desk.refusal(send, desk, dividend(ref="GOOD"), text)
    assert cause in refusal
    assert refusal.startswith("made-up-")


def test_a_file_past_the_limit_is_refused(desk):
    assert "limit of 32 MiB" in desk.refusal(send, desk, b" " * (limits.FILE_BYTES + 1))


def mutated(text, chance):
    for _ in range(chance.randint(1, 3)):
        lines, at = text.split("\n"), chance.randrange(len(text) + 1)
        one, other = chance.randrange(len(lines)), chance.randrange(len(lines))
        piece = chance.choice([*"0159,./:N-{}\n é٣", "UKWN", "-}", "{4:", "{1:F01", "9" * 70, ":16R:GENL\n", ""])
        text = chance.choice(
            [
                text[:at] + piece + text[at + chance.randrange(3) :],
                "\n".join(lines[:one] + lines[one + 1 :]),
                "\n".join([*lines[:one], lines[other], *lines[one:]]),
                text[:at] if chance.random() < 0.2 else text,
            ]
        )
    return text


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 4))))
def test_a_mutated_mt564_gives_a_result_or_a_clear_refusal(seed):
    chance, read, refused = random.Random(seed), 0, 0
    samples = [exercise(at=9), *(message for message, *_ in READ.values() if message.startswith("{"))]
    for _ in range(1_000):
        try:
            messages = list(mt564.read(mutated(chance.choice(samples), chance), "made-up.fin"))
        except Refused as refusal:
            refused += 1
            assert all(fault.cause and fault.place.startswith("made-up.fin, line ") for fault in refusal.faults)
            continue
        for message in (message for _, message in messages if message.code in EVENT_TYPES):
            with suppress(Contradiction):
                found = mapped(message, "EUR")
                read += 1
                assert bool(found.terms) != bool(found.waits)
    assert min(read, refused) > 100
