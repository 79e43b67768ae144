"""How soon `wolfepack --help` and a small run answer, beside release 0.1.

    python benchmarks/start_up.py

Each figure is the median of five, taken in turns. The exit status is 1 if a target is missed.
"""

import statistics
import subprocess
import sys
import tempfile
import time

from release import RELEASE, VERSIONS, finish, start, verdict

HELP_SECONDS, ROUNDS = 0.5, 5
RUN = ("run", "revenue", "--dataset", "karate-club")


def seconds(version: str, *arguments: str) -> tuple[float, float]:
    """Until the first line of the answer, and until the exit."""
    began = time.perf_counter()
    process = start(version, "-m", "wolfepack", *arguments, output=subprocess.PIPE)
    with process.stdout as output:
        assert output.readline()
        answered = time.perf_counter() - began
        output.read()
    finish(process)
    return answered, time.perf_counter() - began


def medians(*arguments: str) -> dict[str, list[float]]:
    """A first round warms the caches and makes the store, and does not count."""
    with tempfile.TemporaryDirectory() as folder:
        places = {v: ("--workspace", f"{folder}/{v}") * (arguments == RUN) for v in VERSIONS}
        rounds = [
            {v: seconds(v, *arguments, *places[v]) for v in VERSIONS} for _ in range(1 + ROUNDS)
        ]
    return {
        v: list(map(statistics.median, zip(*(each[v] for each in rounds[1:]), strict=True)))
        for v in VERSIONS
    }


def main() -> int:
    helped, ran = medians("--help"), medians(*RUN)
    met = helped["now"][1] < HELP_SECONDS, ran["now"][0] <= ran[RELEASE][0] / 2
    print(f"{'seconds':<34}{'now':>8}{RELEASE:>10}")
    for what, times, column, target in (
        ("wolfepack --help", helped, 1, f"{HELP_SECONDS} s: {verdict(met[0])}"),
        ("a small run prints its answer", ran, 0, f"half: {verdict(met[1])}"),
        ("and ends, with MLflow complete", ran, 1, "none"),
    ):
        now, then = (times[version][column] for version in VERSIONS)
        print(f"{what:<34}{now:>8.2f}{then:>10.2f}  target {target}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
