"""How the benchmark times commands, keeps its ledgers and prints its rows."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

OURS = Path(sys.executable)
# With compiled modules kept, as they are in an installed package.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def python(*words: object, by: Path = OURS) -> str:
    """What a process prints. It runs the installed package, and never one in the current folder."""
    done = subprocess.run(list(map(str, (by, "-P", *words))), capture_output=True, text=True, env=ENVIRONMENT)
    if done.returncode:
        sys.exit(f"{words[:6]} failed:\n{done.stderr}")
    return done.stdout


def command_line(ledger: object, *words: object, by: Path = OURS) -> list[str]:
    return list(map(str, (by, by.with_name("indexledger"), *words, "--ledger", ledger)))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def command(ledger: object, *words: object, by: Path = OURS) -> float:
    """The seconds of one whole process."""
    return seconds(lambda: python(*command_line(ledger, *words, by=by)[1:], by=by))


def with_peak(ledger: object, *words: object) -> tuple[float, float]:
    """The seconds of one whole process, and its peak memory in MB."""
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(command_line(ledger, *words), stdout=subprocess.DEVNULL, env=ENVIRONMENT) as process:
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                peak = max(peak, psutil.Process(process.pid).memory_info().rss)
                process.wait(0.005)
    if process.returncode:
        sys.exit(f"{words} failed")
    return time.perf_counter() - start, peak / 1e6


def in_turns(*sides: Callable[[], float], runs: int = 3) -> list[float]:
    """Each side's median. They take turns, so that a busy spell on the machine falls on all alike."""
    return list(map(statistics.median, zip(*([side() for side in sides] for _ in range(runs)), strict=True)))


@dataclass
class Bench:
    """A folder of ledgers, and the Python that has the earlier release."""

    folder: Path
    release: Path

    def made(self, name: str, making: str, start: Path | None = None) -> Path:
        """A ledger that the release has made. `making` is code that fills `path`, and may write `closes`."""
        if not (path := self.folder / f"{name}-release.db").exists():
            print(f"Making {name}", file=sys.stderr)
            (draft := path.with_suffix(".draft")).unlink(missing_ok=True)
            if start:
                shutil.copy(start, draft)
            names = f"path, closes = {str(draft)!r}, Path({str(self.folder / 'closes.csv')!r})"
            scripts = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); from workloads import *"
            python("-c", f"{scripts}; {names}; {making}", by=self.release)
            draft.rename(path)
        return path

    def upgraded(self, theirs: Path) -> Path:
        """The same ledger with this release's stored results."""
        if not (path := theirs.with_name(theirs.name.replace("-release", ""))).exists():
            command(working := self.fresh(theirs), "rebuild")
            working.rename(path)
        return path

    def fresh(self, ledger: Path, name: str = "working") -> Path:
        """A copy to write to. It is on the disk already, so that no commit waits for it."""
        shutil.copy(ledger, path := self.folder / f"{name}.db")
        os.sync()
        return path

    def emptied(self, name: str) -> Path:
        shutil.rmtree(path := self.folder / name, ignore_errors=True)
        return path


def row(what: str, ours: str, beside: str = "", ratio: str = "", target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else ", met" if met else ", **missed**"
    print(f"| {what} | {ours} | {beside} | {ratio} | {target}{verdict} |", flush=True)


def faster(what: str, ours: float, theirs: float, target: float = 0, beside: str = "the release") -> None:
    aim = (f"at least {target:g}×", theirs / ours >= target) if target else ()
    row(what, f"{ours:.2f} s", f"{beside}: {theirs:.2f} s", f"{theirs / ours:.2f}× as fast", *aim)


def slower(what: str, ours: float, theirs: float, beside: str, limit: float = 0) -> None:
    aim = (f"at most {limit:g}×", ours / theirs <= limit) if limit else ()
    row(what, f"{ours:.2f} s", f"{beside}: {theirs:.2f} s", f"{ours / theirs:.2f}× as long", *aim)
