"""Signs a write with `ssh-keygen`, which reads the key's file or reaches the agent."""

import subprocess
from functools import partial
from pathlib import Path

from attrs import evolve
from indexledger.handlers.writing.passphrases import Unlocked, unlocked
from indexledger.handlers.writing.request import Request
from indexledger.ledger.authority import Authority
from indexledger.ledger.journal.entry import Author
from indexledger.ledger.values.errors import Refused, some
from indexledger.ledger.values.keys import NAMESPACE, fingerprint, signed_with


def require_signer(actor: str, key_file: str | None, authority: Authority) -> None:
    if actor not in authority.keys:
        raise Refused(
            f"this ledger's writes are signed, and {actor} is not one of its signers, {some(authority.keys)}; "
            "check --actor",
            code="not_authorised",
        )
    if not key_file:
        raise Refused("this ledger's writes are signed; give --key FILE, or set INDEXLEDGER_KEY", code="not_authorised")


def require_key(request: Request, authority: Authority) -> None:
    """Refuses an actor who could not sign a write, by signing something that is no entry."""
    require_signer(request.actor, request.key, authority)
    _sign(request, fingerprint(authority.keys[request.actor]), "a trial of the key")


def signing(author: Author, request: Request, key: str) -> Author:
    """An author who signs with the request's key file. `key` is the public key that the ledger has for the actor."""
    return evolve(author, fingerprint=fingerprint(key), sign=partial(_sign, request, fingerprint(key)))


def _sign(request: Request, expected: str, message: str) -> str:
    signature = _signature(request.key or "", request.unlocked, message, NAMESPACE)
    if (used := signed_with(message, signature)) != expected:
        raise Refused(
            f"--key: {request.key} is {used or 'of a kind that cannot be checked'}, "
            f"and the key of {request.actor} is {expected}",
            code="not_authorised",
        )
    return signature


def sign_with(key_file: str, message: str, namespace: str) -> str:
    """A signature of something other than a write."""
    with unlocked(key_file) as key:
        signature = _signature(key_file, key, message, namespace)
    if not signed_with(message, signature, namespace):
        raise Refused(f"--key: {key_file} is of a kind that cannot be checked", code="not_authorised")
    return signature


def _signature(key_file: str, key: Unlocked | None, message: str, namespace: str) -> str:
    environment, problem = key or (None, "")
    if problem:
        raise Refused(f"--key: cannot sign with {key_file}, as {problem}", code="not_authorised")
    if not (path := Path(key_file).expanduser().absolute()).is_file():
        raise Refused(
            "--key: there is no such file; give the path of a private key, or of a public one in the agent",
            code="not_authorised",
        )
    command = ["ssh-keygen", "-q", "-Y", "sign", "-n", namespace, "-f", str(path)]
    try:
        done = subprocess.run(
            command, input=message, env=environment, capture_output=True, text=True, errors="replace", check=False
        )
    except FileNotFoundError:
        raise Refused("signing needs ssh-keygen, of OpenSSH 8.2 or later, on the PATH", code="not_installed") from None
    if done.returncode:
        raise Refused(
            f"--key: ssh-keygen could not sign with {key_file}: {' '.join(done.stderr.replace('@', '').split())}",
            code="not_authorised",
        )
    return done.stdout
