"""OpenSSH keys and signatures. `sshsig` does the cryptography, and is imported only for a ledger with signers."""

from base64 import b64decode
from functools import cache

NAMESPACE = "indexledger"
"""Keeps these signatures apart from those that the same key makes for git or for files."""
PACK_NAMESPACE = "indexledger-pack"


def public_key(line: str) -> str:
    """The one spelling of a key, without its comment."""
    from sshsig import PublicKey

    if "PRIVATE KEY" in line:
        raise ValueError("is a private key, which is never recorded; give the line of its .pub file")
    try:
        return PublicKey.from_openssh_str(line).openssh_str().strip()
    except Exception:  # whatever a malformed key makes the library raise
        raise ValueError("is not an Ed25519 or RSA public key, as the line of an OpenSSH .pub file gives it") from None


@cache
def fingerprint(key: str) -> str:
    """A key's SHA-256 fingerprint, as `ssh-keygen -l` shows it."""
    from sshsig import PublicKey

    return PublicKey.from_openssh_str(key).sha256_str()


def signed_with(message: str, signature: str, namespace: str = NAMESPACE) -> str | None:
    """The fingerprint of the key that made a signature of this message, or None if it is not one."""
    from sshsig import check_signature

    try:
        return check_signature(message, signature, namespace).sha256_str()
    except Exception:  # the library has several errors for a malformed signature
        return None


def weakness(key: str) -> str | None:
    """Why a key is too weak for a new signer. The limit is NIST SP 800-131A's."""
    kind, blob = key.split()[:2]
    if kind != "ssh-rsa":
        return None
    rest, field = b64decode(blob), b""
    for _ in ("kind", "exponent", "modulus"):  # each after its length (RFC 4253, 6.6)
        end = 4 + int.from_bytes(rest[:4])
        field, rest = rest[4:end], rest[end:]
    bits = int.from_bytes(field).bit_length()
    return f"an RSA key of {bits:,} bits, and 2,048 are the least that is safe" if bits < 2048 else None
