"""`wolfepack evaluate`."""

from typing import Annotated

import typer

from wolfepack.cli.arguments import (
    AsJson,
    BudgetAmount,
    ConstraintName,
    DatasetName,
    Directed,
    Lower,
    ObjectiveName,
    Upper,
    WorkspaceFolder,
    number_or_file,
    option,
)
from wolfepack.cli.terminal import console, examples, figure, inert, share

EXAMPLES = examples(
    "wolfepack evaluate revenue --dataset edges.csv --budget 500 --allocation plan.csv",
    "wolfepack evaluate revenue:q=0.5 --dataset edges.csv --budget 500 --allocation 3f9a61c2",
)


def command(
    objective: ObjectiveName,
    allocation: Annotated[
        str,
        option("Problem", "FILE|RUN_ID", "A file of node,x, or a run. Nodes left out get 0."),
    ],
    dataset: DatasetName = None,
    directed: Directed = None,
    upper: Upper = None,
    lower: Lower = None,
    budget: BudgetAmount = None,
    constraint: ConstraintName = None,
    seed: Annotated[int, option("Problem", "N", "For whatever is random. Default: 0.")] = 0,
    certify: Annotated[
        bool, typer.Option(help="Prove a tight bound on the optimum, or only a quick one.")
    ] = True,
    workspace: WorkspaceFolder = None,
    as_json: AsJson = False,
) -> None:
    """Give the value, feasibility and certified share of an allocation that you already have."""
    from wolfepack.cli.progress import ProgressDisplay
    from wolfepack.execution.evaluating import evaluate

    with ProgressDisplay() as display:
        found = evaluate(
            objective,
            allocation,
            constraint,
            dataset=dataset,
            directed=directed,
            upper=number_or_file(upper),
            lower=number_or_file(lower),
            budget=budget,
            certify=certify,
            seed=seed,
            workspace=workspace,
            observer=display,
        )
    if as_json:
        print(found.to_json())
        return
    margin = f" ± {1.96 * found.standard_error:.2g}" if found.standard_error else ""
    lines = [
        found.problem,
        "The objective is not defined at this allocation."
        if found.value is None
        else f"The allocation is worth {figure(found.value)}{margin}.",
        "It is feasible." if found.feasible else f"It is not feasible: {found.violation}.",
    ]
    if found.upper_bound is not None:
        reach = (
            f", so it reaches at least {share(found.certified)} of it" if found.certified else ""
        )
        lines.append(f"The optimum is at most {figure(found.upper_bound)} ({found.bound}){reach}.")
    for line in lines:
        console().print(inert(line), soft_wrap=True)
