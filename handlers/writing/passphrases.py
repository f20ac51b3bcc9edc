"""Asks for a key's passphrase once, before the ledger is locked, and keeps the key in an agent of the write's own."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import which
from tempfile import TemporaryDirectory, gettempdir
from typing import NamedTuple

_LONGEST_FOLDER = 70  # a socket's whole path must fit in 104 bytes


class Unlocked(NamedTuple):
    """The environment in which `ssh-keygen` finds the agent, or else the problem with the passphrase."""

    environment: dict[str, str]
    problem: str = ""


@contextmanager
def unlocked(key_file: str | None) -> Iterator[Unlocked | None]:
    """Gives None for a key that needs no passphrase. A problem counts only if the write turns out to be signed."""
    if not (key_file and _needs_passphrase(path := Path(key_file).expanduser().absolute())):
        yield None
        return
    with TemporaryDirectory(dir="/tmp" if len(gettempdir()) > _LONGEST_FOLDER else None) as folder:
        socket = str(Path(folder, "agent"))
        environment = {**os.environ, "SSH_AUTH_SOCK": socket}
        # The agent lasts as long as `cat`, which ends with this process, even if that is killed.
        command = ["ssh-agent", "-a", socket, "cat"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as agent:
            assert agent.stdin and agent.stdout
            agent.stdin.write(b"\n")
            agent.stdout.readline()  # which comes back once the agent listens
            added = subprocess.run(["ssh-add", "-q", path], env=environment, capture_output=True, check=False)
            try:
                yield Unlocked(environment, "its passphrase was wrong, or was not given" if added.returncode else "")
            finally:
                _run("ssh-add", "-D", env=environment)


def _needs_passphrase(path: Path) -> bool:
    """Whether a key is encrypted and the user's own agent does not hold it."""
    if not (path.is_file() and all(map(which, ("ssh-keygen", "ssh-agent", "ssh-add", "cat")))):
        return False
    encrypted = "passphrase" in _run("ssh-keygen", "-y", "-P", "", "-f", path).stderr
    return encrypted and bool(_run("ssh-add", "-T", path).returncode)


def _run(*command: str | Path, env: dict[str, str] | None = None) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False
    )
