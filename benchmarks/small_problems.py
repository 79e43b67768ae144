"""`auto`, rounding and the bounds against brute force, for every objective and constraint.

    python benchmarks/small_problems.py [--quick] [--only TEXT ...] [--variants] [--seeds N]

Each problem has at most 10 variables. Its optimum comes from a grid, every point of whole numbers
and SciPy's SLSQP, and is kept in the cache folder. The exit status is 1 if a target is missed.
"""

import argparse
import hashlib
import itertools
import json
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

# The tests run a share of the same problems.
sys.path.append(str(Path(__file__).parents[1] / "tests"))
import brute_force
from registry_problems import CONSTRAINTS, OBJECTIVES, VARIANTS, instance
from small_faults import judge


def kept_optima(problem: Any, cache: Path) -> Any:
    """They are found again if the search, the limits or the objective's values change."""
    limits = problem.limits
    probes = np.random.default_rng(0).random((3, len(limits.upper))) * limits.upper
    values = [f"{problem.exact.value(x):.10g}" for x in probes]
    key = Path(brute_force.__file__).read_text() + repr((values, [a.tolist() for a in limits]))
    path = cache / f"{hashlib.sha256(key.encode()).hexdigest()}.json"
    try:
        return brute_force.Optima(*json.loads(path.read_text()))
    except (OSError, ValueError):
        found = brute_force.optima(problem.exact, limits)
        path.write_text(json.dumps(found))
        return found


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=5, help="for each objective and constraint")
    parser.add_argument("--quick", action="store_const", const=1, dest="seeds", help="one seed")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", default=[""], help='such as "revenue, groups, 3"')
    parser.add_argument("--variants", action="store_true", help="rescale or reorder each problem")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "small-optima"))
    return parser.parse_args()


def main() -> int:
    given, outcomes, unfit = options(), defaultdict(list), 0
    given.cache.mkdir(parents=True, exist_ok=True)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    for k, (seed, name, kind) in enumerate(itertools.product(seeds, OBJECTIVES, CONSTRAINTS)):
        label, variant = f"{name}, {kind}, {seed}", VARIANTS[0]
        if not any(text in label for text in given.only):
            continue
        if given.variants:
            variant = VARIANTS[1 + k % (len(VARIANTS) - 1)]
            label += f", {variant}"
        problem = instance(name, kind, seed, variant)
        outcome = judge(problem, kept_optima(problem, given.cache), variant.worth, given.solver)
        if outcome is None:
            unfit += 1
            continue
        outcomes[name].append(outcome)
        for word, faults in ("FALSE", outcome.false), ("missed", outcome.missed):
            if faults:
                print(f"{word:<7}{label}: {'; '.join(faults)}", flush=True)

    print(f"\n{'objective':<22}{'problems':>9}{'rounded':>9}{'missed':>8}{'optimum/bound':>15}")
    for name, own in outcomes.items():
        shares = [each.proved for each in own if each.proved]
        rounded, missed = sum(o.rounded for o in own), sum(bool(o.missed) for o in own)
        median = f"{statistics.median(shares):.3f}" if shares else ""
        print(f"{name:<22}{len(own):>9}{rounded:>9}{missed:>8}{median:>15}")
    every = list(itertools.chain(*outcomes.values()))
    false = sum(bool(each.false) for each in every)
    near = sum(not (each.missed or each.false) for each in every) / max(len(every), 1)
    print(f"\n{len(every):,} problems, and {unfit} more that the solver refuses")
    targets = {
        f"false bounds, infeasible answers or failures: {false}; target 0": not false,
        f"within 1% of the optimum, rounded too: {near:.1%}; target 99%": near >= 0.99,
    }
    for line, met in targets.items():
        print(line, "met" if met else "MISSED")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
