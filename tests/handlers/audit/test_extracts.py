"""An extract holds only what one series rests on, and `verify --pack` ties it to the ledger."""

import io
import json
import os
import shutil
import subprocess
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests import two_clients
from tests.made_up import D
from tests.packs import check, renew_manifest, unpacked
from tests.signers import four_eyes, make_key
from tests.support import Operator


def every_byte(file):
    with ZipFile(file) as pack:
        return b"".join(
            every_byte(io.BytesIO(pack.read(name))) if name.endswith(".xlsx") else pack.read(name)
            for name in pack.namelist()
        )


@pytest.mark.parametrize("seed", range(int(os.environ.get("SEEDS", 1))))
def test_no_byte_names_what_is_another_clients(seed):
    *_, (ledger, _) = two_clients.make(seed, ":memory:")
    ledger.rerun(decision="restate", commit=True, **two_clients.WHY)
    for name, other, start in (("NORTH.LEV", b"SOUTH", D[12]), ("SOUTH.DEC", b"NORTH", None)):
        unpacked(ledger, name, start=start, extract=True)
        assert (check().stderr, ledger.verify(pack="pack.zip").ok) == ("", True)
        found = every_byte("pack.zip")
        assert other not in found and other.lower() not in found and b"INTERNAL " not in found
        assert f"{name[:5]}.DIV".encode() not in found


def test_what_a_leaver_does_afterwards_is_left_out(operator):
    operator.two_shares(
        "index OTHER B:1 CHILD:1 BUYER:1",
        "removal B after_close=D1 index=I",
        "removal A after_close=D2 index=OTHER",
        "spin_off B ex_date=D3 child=CHILD new=1 held=9",
        "merger B accepted=D4 acquirer=BUYER new=1 held=1",
        "review OTHER after_close=D1 A:1 B:1",
        A=[60] * 7,
        B=[40, 40, 40, 12.34, 12.34],
        CHILD=[5] * 7,
        BUYER=[5] * 7,
    )
    unpacked(operator.ledger, extract=True)
    assert check().stderr == ""
    assert [word for word in (b"OTHER", b"CHILD", b"BUYER", b"12.34") if word in every_byte("pack.zip")] == []


def repacked():
    return shutil.make_archive("again", "zip", "pack")


def faults(operator, file):
    return [step.detail for step in operator.ledger.verify(pack=file).checks if not step.ok]


@pytest.mark.parametrize("extract", [False, True])
def test_a_pack_is_what_the_ledger_gave_at_its_head(any_operator, extract):
    operator = any_operator.two_shares("special_dividend A ex_date=D2 amount=7")
    pack = unpacked(operator.ledger, start=D[2], extract=extract)
    operator.correct(2, A=61)
    operator.run("verify", "--pack", "pack.zip")
    assert faults(operator, repacked()) == []
    (pack / "rules.txt").write_text("None")
    (pack / "json.py").write_text("")
    (pack / "days.csv").rename(pack / "daze.csv")
    assert all(name in faults(operator, repacked())[0] for name in ("rules.txt", "json.py", "days.csv"))
    operator.run("verify", "--pack", "again.zip", status=1)


def test_an_extract_that_agrees_with_itself_is_still_found_out(operator):
    true, false = operator.two_shares(), Operator("false.db").two_shares(A=[60, 61, 62, 63])
    unpacked(false.ledger, extract=True)
    assert "not of this ledger" in faults(true, "pack.zip")[0]
    renew_manifest(head=true.ledger.head().hash)
    assert check(true.ledger.head().hash).stderr == ""
    assert "entries.jsonl differs" in faults(true, repacked())[0]
    renew_manifest(release="0.0")
    assert "entries.jsonl differs" in faults(true, repacked())[0]


def test_what_is_no_pack_is_refused(operator):
    manifest = unpacked(operator.two_shares().ledger) / "manifest.json"
    stated = json.loads(manifest.read_text())
    for text, cause in (("[]", "no sound manifest"), (json.dumps({"head": stated["head"]}), "release before 0.3")):
        manifest.write_text(text)
        assert cause in operator.run("verify", "--pack", repacked(), status=2).stderr
    for file in ("missing.zip", "ledger.db"):
        assert "cannot be read as a zip" in operator.run("verify", "--pack", file, status=2).stderr


def test_an_extract_is_signed_as_its_readme_says(operator):
    four_eyes(operator.two_shares())
    operator.run("evidence", "I", "--extract", "--key", "maker", "--output", "pack.zip")
    assert "the key of maker" in operator.run("verify", "--pack", "pack.zip", "--format", "csv").stdout
    ZipFile("pack.zip").extractall("pack")
    Path("pack/signers").write_text(f"operator {Path('maker.pub').read_text()}")
    command = next(line for line in Path("pack/README.txt").read_text().splitlines() if "ssh-keygen -Y" in line)
    assert subprocess.run(command, shell=True, cwd="pack", capture_output=True).returncode == 0
    Path("pack/signers").unlink()
    renew_manifest(release="0.0")
    assert faults(operator, repacked()) == ["it is not a signature of this manifest"]
    make_key("stranger")
    operator.run("evidence", "I", "--extract", "--key", "stranger", "--output", "pack.zip")
    assert "the key of no signer" in faults(operator, "pack.zip")[0]
    operator.run("evidence", "I", "--key", "maker", "--output", "pack.zip", status=2)
