"""Runs the shipped solvers on the shipped suites, and stores their results in the package.

    python benchmarks/suite_references.py                              # all of them
    python benchmarks/suite_references.py --solver auto --suite gset   # the others' are kept
    python benchmarks/suite_references.py --check                      # only compares

Run it whenever a solver's answers change. Nothing is timed, so a busy machine will do.
"""

import argparse
import math

import wolfepack
from wolfepack.cli.progress import ProgressDisplay
from wolfepack.registry.solvers import SOLVERS
from wolfepack.suites.references import make_references, read_references, record_references

# SCIP reads a problem's coefficients and calls no oracle, so a budget of calls does not bind it.
LEFT_OUT = {"scip"}
# On large problems one step of black-box greedy is over the budget, and the others' own linear
# algebra would take far longer than all the rest.
LARGE = {"black-box-greedy", "slsqp"}
TOO_SLOW = {"gset": LARGE, "paper": LARGE, "growing": LARGE | {"ipopt"}}


class Progress(ProgressDisplay):
    def notice(self, text):
        if not text.startswith("Skipping"):
            super().notice(text)


def differences(suite, solvers, observer):
    stored = read_references(suite, observer)
    for problem in suite.problems:
        was = by_run(r for r in stored if r.problem == problem.label and r.solver in solvers)
        now = by_run(make_references(suite, problem, solvers, observer))
        for run in sorted(was.keys() | now.keys()):
            if not math.isclose(was.get(run, math.nan), now.get(run, math.nan), rel_tol=1e-6):
                yield f"{suite.name}, {problem.label}, {run}: {was.get(run)} is now {now.get(run)}"


def by_run(references):
    values = {(each.solver, seed): each.value for each in references for seed in each.seeds}
    return {run: -math.inf if value is None else value for run, value in values.items()}


def main():
    usual = [suite.name for suite in wolfepack.list_suites() if not suite.name.endswith("-full")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", action="append", help=f"default: {', '.join(usual)}")
    parser.add_argument("--solver", action="append", help="default: all")
    parser.add_argument("--skip", action="append", default=[], help="a solver to leave as it is")
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    stale = 0
    for suite in map(wolfepack.load_suite, arguments.suite or usual):
        names = set(SOLVERS.built_in) - LEFT_OUT - TOO_SLOW.get(suite.name, set())
        solvers = {
            name: name for name in sorted(set(arguments.solver or names) - {*arguments.skip})
        }
        with Progress() as progress:
            if arguments.check:
                for line in differences(suite, solvers, progress):
                    print(line, flush=True)
                    stale += 1
            else:
                print(record_references(suite, solvers, progress), flush=True)
    if stale:
        raise SystemExit(f"{stale} stored results are out of date.")


if __name__ == "__main__":
    main()
