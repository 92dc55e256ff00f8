"""`python -m benchmarks [MODULE ...]` prints a Markdown table, and fails if a bound is missed."""

import importlib
import multiprocessing
import os
import pkgutil
import sys
from pathlib import Path

# Set before numpy loads, so that we and each baseline compute on one core.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

ONLY_WHEN_NAMED = {"accuracy", "daily_limits", "safeguards", "soak", "suspensions"}


def report(name: str) -> None:
    missed = 0
    for line in importlib.import_module(f"benchmarks.{name}").measure():
        bounds = [
            f"{sign} {float(f'{bound:.3g}'):,g}"
            for sign, bound in (("≥", line.at_least), ("≤", line.at_most))
            if bound is not None
        ]
        bound = ", ".join(bounds) + ("" if line.met else " **missed**")
        if line.goal is not None:
            reached = "reached" if line.figure >= line.goal else "**not reached**"
            bound += f"{'; the' if bound else 'The'} goal of {line.goal:g} is {reached}"
        figure = f"{line.figure:,.0f}" if line.figure >= 100 else f"{line.figure:.3g}"
        cells = [line.work, line.baseline, f"{figure} {line.unit}", bound, line.detail]
        print(f"| {' | '.join(cells)} |", flush=True)
        missed += not line.met
    sys.exit(1 if missed else 0)


def main(names: list[str]) -> int:
    found = {each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)])}
    known = sorted(found - {"__main__", "harness", "network_work", "release", "turns"})
    if unknown := set(names) - set(known):
        print(f"Unknown: {', '.join(unknown)}. Name any of {', '.join(known)}.", file=sys.stderr)
        return 2
    print("| Work | Baseline | Result | Bound | Detail |\n|---|---|---|---|---|")
    sys.stdout.flush()
    missed = 0
    for name in names or [name for name in known if name not in ONLY_WHEN_NAMED]:
        # A process each, so that no module's heap or caches count in another's figures.
        process = multiprocessing.get_context("fork").Process(target=report, args=(name,))
        process.start()
        process.join()
        missed += process.exitcode != 0
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
