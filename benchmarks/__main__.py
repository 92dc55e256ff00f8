"""`python -m benchmarks [MODULE ...]` prints a Markdown table, and fails if a bound is missed."""

import importlib
import multiprocessing
import os
import pkgutil
import sys
import time
from pathlib import Path

# Set before numpy loads, so that we and each baseline compute on one core.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

ONLY_WHEN_NAMED = {
    "accuracy",
    "daily_limits",
    "design_levels",
    "design_risks",
    "lab_and_life",
    "safeguards",
    "soak",
    "suspensions",
}
HELPERS = {"__main__", "harness", "network_work", "turns"}


def report(name: str) -> None:
    """Print a module's rows, and exit with 1 if any misses its bound."""
    missed = False
    for line in importlib.import_module(f"benchmarks.{name}").measure():
        print(line.row(), flush=True)
        missed |= not line.meets_bound
    sys.exit(1 if missed else 0)


def main(names: list[str]) -> int:
    modules = {each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)])}
    known = sorted(modules - HELPERS)
    if unknown := set(names) - set(known):
        print(f"Unknown: {', '.join(unknown)}. Name any of {', '.join(known)}.", file=sys.stderr)
        return 2
    print(
        "| Work | Baseline | Result | Bound | Goal | Detail |\n|---|---|---|---|---|---|",
        flush=True,
    )
    missed = 0
    for name in names or [name for name in known if name not in ONLY_WHEN_NAMED]:
        # A process each, so that no module's heap or caches count in another's figures.
        process = multiprocessing.get_context("fork").Process(target=report, args=(name,))
        start = time.perf_counter()
        process.start()
        process.join()
        print(f"{name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr)
        missed += process.exitcode != 0
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
