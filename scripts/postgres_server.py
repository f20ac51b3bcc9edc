"""A throwaway server for the tests and the benchmark, run from the PostgreSQL that is installed."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


def programs() -> Path | None:
    """The folder with `initdb`, which Debian keeps off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return Path(found).resolve().parent if found else None


@contextmanager
def running() -> Iterator[Callable[[str], str]]:
    """Gives a database's URL from its name. The server listens only on a socket in its own private folder."""
    if not (folder := programs()):
        raise FileNotFoundError("PostgreSQL's initdb is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory(prefix="pg") as home:

        def run(program: str, *words: str) -> None:
            command = [folder / program, "--pgdata", f"{home}/data", *words]
            subprocess.run(command, user=user, cwd=home, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(home, user)
        run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "--log", f"{home}/log", "--options", f"-h '' -k {home}")
        try:
            yield lambda database: f"postgresql://postgres@/{database}?host={home}"
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
