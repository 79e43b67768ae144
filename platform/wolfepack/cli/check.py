"""`wolfepack check`."""

import json
from typing import Annotated

import typer

from wolfepack.cli.arguments import DatasetName, Directed, ObjectiveName
from wolfepack.cli.terminal import console, examples, table

EXAMPLES = examples(
    "wolfepack check revenue --dataset karate-club",
    "wolfepack check my_objective.py:Mine --dataset edges.csv --trials 500",
)


def command(
    objective: ObjectiveName,
    dataset: DatasetName = None,
    directed: Directed = None,
    upper: Annotated[
        float | None, typer.Option(help="Test up to here. Default: the objective's bound, or 10.")
    ] = None,
    trials: Annotated[int, typer.Option(help="Random attempts on each property.")] = 50,
    seed: int = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object a property.")
    ] = False,
) -> None:
    """Test an objective's gradient and properties at random points.

    The exit status is 1 if the gradient, or a property that the objective declares, is refuted.
    """
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.problems.problem import Request, make_objective
    from wolfepack_solvers.checks.objectives import check
    from wolfepack_solvers.errors import InputError, RunError, sentence

    with ProgressDisplay() as display:
        display.working("Checking")
        made, _, _ = make_objective(Request(objective, dataset, directed, upper, seed), display)
        try:
            report = check(made, upper=upper, trials=trials, seed=seed)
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
        for name, declared, example in report.findings:
            verdict = "fails" if example else f"holds in {trials} trials"
            style = "red" if declared and example else None
            listed.add_row(name, "yes" if declared else "no", verdict, style=style)
        output.print(listed)
        for name, _, example in report.findings:
            if example:
                output.print(f"\n{name}: " + str(example).replace("\n", "\n  "), soft_wrap=True)
    raise typer.Exit(0 if report else 1)
