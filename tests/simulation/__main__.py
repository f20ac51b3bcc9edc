"""Runs the simulation for as many seeds as are asked for, and reports what failed and which pairs of types met.

python -m tests.simulation FIRST_SEED LAST_SEED [--verbose]
"""

import io
import os
import sys
import traceback
from collections import Counter
from contextlib import nullcontext, redirect_stdout
from itertools import combinations
from tempfile import TemporaryDirectory

from tests.simulation.invariants import hold_throughout
from tests.simulation.simulation import DRAWN, Simulation, small_meetings


def main(first, last, *options):
    met, done, failed = Counter(), Counter(), 0
    for seed in range(int(first), int(last) + 1):
        try:
            with nullcontext() if options else redirect_stdout(io.StringIO()):
                hold_throughout(simulation := Simulation(seed), small_meetings(seed, 4))
        except Exception as error:
            failed += 1
            print(f"seed {seed}: {traceback.format_exc() if options else repr(error)}", flush=True)
        met, done = met + simulation.met, done + simulation.done
    pairs = list(combinations(sorted(DRAWN), 2))
    print(f"{failed} seeds failed. {len(met)} of {len(pairs)} pairs of types met, {met.total()} times in all.")
    for type_ in sorted({type_ for type_, _ in done}):
        unmet = [other for pair in pairs if type_ in pair and pair not in met for other in pair if other != type_]
        counts = ", ".join(f"{what} {count}" for (own, what), count in sorted(done.items()) if own == type_)
        print(f"{type_}: {counts}{f'; never met {len(unmet)}: {unmet[:3]}' if unmet else ''}")
    return bool(failed)


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        sys.exit(main(*sys.argv[1:]))
