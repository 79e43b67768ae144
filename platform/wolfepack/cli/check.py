"""`wolfepack check`."""

import json
from typing import Annotated

import typer

from wolfepack.cli.arguments import DatasetName, Directed
from wolfepack.cli.terminal import console, examples, table

EXAMPLES = examples(
    "wolfepack check revenue --dataset karate-club",
    "wolfepack check my_objective.py:Mine --dataset edges.csv --trials 500",
    "wolfepack check my_solver.py:Mine",
)


def command(
    objective: Annotated[
        str,
        typer.Argument(
            help="An objective or a solver: a name from 'wolfepack list', or file.py:Name; "
            "then :key=value options."
        ),
    ],
    dataset: DatasetName = None,
    directed: Directed = None,
    upper: Annotated[
        float | None, typer.Option(help="Test up to here. Default: the objective's bound, or 10.")
    ] = None,
    trials: Annotated[int, typer.Option(help="Random points, or problems, to try.")] = 50,
    seed: Annotated[int, typer.Option(help="Seeds those points or problems.")] = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object a property.")
    ] = False,
) -> None:
    """Test an objective's gradient and properties, or a solver's answers and guarantee.

    An objective is tested at random points, and a solver on small problems. The exit status is 1
    if the gradient, a declared property or any claim of a solver is refuted.
    """
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.problems.checking import check_subject, make_subject
    from wolfepack_solvers.algorithms.base import Solver
    from wolfepack_solvers.errors import InputError, RunError, sentence

    with ProgressDisplay() as display:
        display.working("Checking")
        subject = make_subject(objective, dataset, directed, upper, seed, display)
        try:
            report = check_subject(subject, upper, trials, seed)
        except InputError:
            raise
        except Exception as error:
            raise RunError(sentence(error)) from None
    if as_json:
        for name, declared, example in report.findings:
            points = example and {key: x.tolist() for key, x in example.points.items()}
            found = example and {"claim": example.claim, "points": points}
            facts = {"property": name, "declared": declared, "holds": not example}
            print(json.dumps({**facts, "counterexample": found}))
    else:
        output, listed = console(), table("property", "declared", "found")
        # A solver sits out the problems that it objects to, so fewer trials may have counted.
        holds = "no counterexample" if isinstance(subject, Solver) else f"holds in {trials} trials"
        for name, declared, example in report.findings:
            verdict = "fails" if example else holds
            style = "red" if declared and example else None
            listed.add_row(name, "yes" if declared else "no", verdict, style=style)
        output.print(listed)
        for name, _, example in report.findings:
            if example:
                output.print(f"\n{name}: " + str(example).replace("\n", "\n  "), soft_wrap=True)
    raise typer.Exit(0 if report else 1)
