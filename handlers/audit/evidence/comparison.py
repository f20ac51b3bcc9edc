"""`verify --pack`: makes a pack again as of the head that it names, and compares the files."""

import json
import os
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from hashlib import file_digest
from importlib.metadata import version
from io import BytesIO
from itertools import islice, zip_longest
from typing import Any, Self
from zipfile import BadZipFile, ZipFile

from attrs import field, frozen
from attrs.validators import instance_of
from indexledger.handlers.audit.evidence.coverage import Coverage
from indexledger.handlers.audit.evidence.pack import MANIFEST, SIGNATURE, contents
from indexledger.handlers.reading.signers import signers
from indexledger.handlers.reading.view import View, viewing
from indexledger.handlers.results.journal import Verification, VerificationStep
from indexledger.handlers.results.table import Table
from indexledger.ledger.journal.chain import BrokenChain
from indexledger.ledger.journal.database import Database
from indexledger.ledger.journal.store import Journal
from indexledger.ledger.values.edition import EDITION
from indexledger.ledger.values.errors import Refused, counted, some
from indexledger.ledger.values.keys import PACK_NAMESPACE, signed_with
from indexledger.projections.replay.progress import Progress

_LONGEST = 10**7  # bytes of a manifest or a signature
_UNREADABLE = OSError, BadZipFile, zlib.error, EOFError, RuntimeError
_OF_THE_RELEASE = ".py", "README.txt", ".xlsx"


@frozen
class _Claim:
    """What a pack's manifest says that it is."""

    series: str = field(validator=instance_of(str))
    extract: bool = field(validator=instance_of(bool))
    first: date
    last: date
    head: str = field(validator=instance_of(str))
    release: str = field(validator=instance_of(str))

    @classmethod
    def of(cls, manifest: Any) -> Self:
        if isinstance(manifest, dict) and "head" in manifest and "release" not in manifest:
            raise Refused("--pack: it is from a release before 0.3, so it cannot be made again; run its own check.py")
        first, last = (date.fromisoformat(manifest[end]) for end in ("from", "to"))
        return cls(manifest["series"], manifest["extract"], first, last, manifest["head"], manifest["release"])


def verify_pack(database: Database, path: str | os.PathLike[str], progress: Progress) -> Verification:
    try:
        with ZipFile(path) as pack:
            if damaged := pack.testzip():
                raise BadZipFile(f"{damaged} is damaged")
            claim = _Claim.of(json.loads(_read(pack, MANIFEST, _LONGEST)))
    except _UNREADABLE as error:
        raise Refused(f"--pack: {os.fspath(path)} cannot be read as a zip file: {error}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise Refused(f"--pack: {os.fspath(path)} has no sound {MANIFEST}: {error}") from None
    with ZipFile(path) as pack:
        return _verify(database, pack, claim, progress)


def _verify(database: Database, pack: ZipFile, claim: _Claim, progress: Progress) -> Verification:
    with viewing(database, None, progress, checked=True) as view:
        journal, head = Journal(view.register.connection), view.head()
        seq = journal.with_hash(claim.head) if len(claim.head) == len(head.hash) and claim.head.isalnum() else None
        try:
            count = sum(1 for _ in journal.entries(seq or 0))
        except BrokenChain as broken:
            return Verification(
                Table(VerificationStep, [VerificationStep("chain", False, str(broken))]), head, broken.seq
            )
    if not seq:
        absent = VerificationStep(
            "head", False, f"no entry has the hash {claim.head}, so the pack is not of this ledger"
        )
        return Verification(Table(VerificationStep, [absent]), head, None)
    steps = [
        VerificationStep("chain", True, f"{counted(count, 'entry', 'entries')}, ending in the pack's head {claim.head}")
    ]
    with viewing(database, seq, progress, checked=True) as view:
        view.register.check_everything()
        steps += [*_compared(view, pack, claim), *_signed(view, pack)]
        return Verification(Table(VerificationStep, steps), view.head(), None)


def _compared(view: View, pack: ZipFile, claim: _Claim) -> Iterator[VerificationStep]:
    try:
        ours = contents(Coverage.of(view, claim.series, claim.first, claim.last, claim.extract, exactly=True))
    except Refused as refusal:
        yield VerificationStep("pack", False, f"edition {EDITION} gives no such pack as of that head: {refusal}")
        return
    theirs = Counter(name for name in pack.namelist() if name != SIGNATURE and not name.endswith("/"))
    is_other_release = claim.release != version("indexledger")
    passed_over = {name for name in (*ours, *theirs) if is_other_release and name.endswith(_OF_THE_RELEASE)}
    faults = [f"it lacks {name}" for name in ours if name not in theirs and name not in passed_over]
    faults += [f"{name} does not belong in it" for name in theirs.keys() - passed_over if theirs[name] > (name in ours)]
    for name in (name for name in ours if name in theirs and name not in {*passed_over, MANIFEST}):
        faults += _difference(name, ours[name], _read(pack, name, 2 * len(ours[name]) + _LONGEST))
    stated, due = json.loads(_read(pack, MANIFEST, _LONGEST)), json.loads(ours[MANIFEST])
    due["files"] = {name: file_digest(pack.open(name), "sha256").hexdigest() for name in theirs if name != MANIFEST}  # type: ignore[call-overload]
    due |= {name: stated.get(name) for name in ("release", "edition") if is_other_release}
    faults += [f"its manifest is wrong in `{name}`" for name in due | stated if stated.get(name) != due.get(name)]
    what = f"{'extract' if claim.extract else 'pack'} of {claim.series} from {claim.first} to {claim.last}"
    yield VerificationStep("pack", not faults, some(faults, 6) or f"it is the {what} that this ledger gives")
    if passed_over:
        detail = f"not compared, as release {claim.release} made it: its program, its README and its workbook"
        yield VerificationStep("release", True, detail)


def _difference(name: str, ours: bytes, theirs: bytes) -> Iterator[str]:
    """A workbook is compared unpacked. A journal's first line is passed over, as it has the ledger's format then."""
    if name.endswith(".xlsx"):
        with suppress(*_UNREADABLE), ZipFile(BytesIO(ours)) as one, ZipFile(BytesIO(theirs)) as other:
            parts = {part: one.read(part) for part in one.namelist()}
            if parts == {part: _read(other, part, len(parts.get(part, b"")) + 1) for part in other.namelist()}:
                return
        yield f"{name} differs"
        return
    lines = enumerate(zip_longest(ours.split(b"\n"), theirs.split(b"\n")), 1)
    differing = (at for at, (one, other) in lines if one != other and (at, name) != (1, "journal.jsonl"))
    yield from (f"{name} differs from line {at}" for at in islice(differing, 1))


def _signed(view: View, pack: ZipFile) -> Iterator[VerificationStep]:
    if SIGNATURE not in pack.namelist():
        return
    message, signature = (_read(pack, name, _LONGEST).decode(errors="replace") for name in (MANIFEST, SIGNATURE))
    key, known = signed_with(message, signature, PACK_NAMESPACE), signers(view)
    actor = next((row.actor for row in known if row.fingerprint == key and row.status == "standing"), None)
    if not key:
        yield VerificationStep("signature", False, "it is not a signature of this manifest")
    elif known:
        yield VerificationStep("signature", bool(actor), f"made with {key}, the key of {actor or 'no signer'}")
    else:
        yield VerificationStep("signature", True, f"made with {key}; the ledger has no signers to say whose that is")


def _read(pack: ZipFile, name: str, most: int) -> bytes:
    with pack.open(name) as file:
        return file.read(most)
