"""Writes the suites dr-quadratics, softmax and quick, and proves the optima of their problems.

    python benchmarks/suite_optima.py            # `git diff` then shows what has changed
    python benchmarks/suite_optima.py --quick    # proves two of each, and writes nothing

No solver or objective of Wolfepack takes part. A branch and bound below proves the softmax
problems, and SCIP the others. Both work in floating point, and close their gap to about 1e-7.
"""

import argparse
import io
import itertools
import math
from pathlib import Path

import numpy as np
import pyscipopt
from scipy import optimize

import wolfepack

SHIPPED = Path(__file__).parents[1] / "platform/wolfepack/suites/shipped"
GAP = 1e-7

QUADRATICS = """\
# Written by benchmarks/suite_optima.py.
name: dr-quadratics
version: 1
summary: Random non-monotone DR-submodular quadratics under several linear constraints.
credit: >-
  Drawn as in A. Bian, K. Levy, A. Krause and J. Buhmann, "Continuous DR-submodular Maximization:
  Structure and Algorithms", NIPS 2017, with each variable rescaled to the range from 0 to 1.
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {source: proved by SCIP}
problems:
"""
SOFTMAX = """\
# Written by benchmarks/suite_optima.py.
name: softmax
version: 1
summary: Softmax extensions of random determinantal point processes, on a box and with a budget.
credit: The extension is that of J. Gillenwater, A. Kulesza and B. Taskar, NIPS 2012.
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {objective: softmax, source: proved by branch and bound}
problems:
"""
QUICK = """\
# Written by benchmarks/suite_optima.py.
name: quick
version: 1
summary: Small problems of many kinds, with proved optima; needs no download.
credit: "'wolfepack datasets info NAME' credits each graph."
call_limit: 1000
iterations: 200
seeds: [0, 1, 2]
defaults: {source: proved by SCIP}
problems:
"""
GRAPHS = {"florentine": "florentine-families", "karate": "karate-club", "novel": "les-miserables"}


def entry(label, optimum, **settings):
    lines = (f"    {key}: {value}\n" for key, value in settings.items())
    return f"  - label: {label}\n{''.join(lines)}    optimum: {optimum:.7g}\n"


def new_model():
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "numerics/feastol": 1e-8})
    return model


def proved_maximum(model, expression):
    height = model.addVar(lb=None)
    model.addCons(height <= expression)
    model.setObjective(height, "maximize")
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit")
    return model.getDualbound()


def draw_quadratic(law, n, m):
    """H, h and A, in units that make each variable's upper bound 1, and cut to six digits."""
    random = np.random.default_rng([n, m, law == "uniform"])
    if law == "uniform":
        pull, rows = random.random((n, n)), 0.01 + random.random((m, n))
    else:
        pull, rows = random.exponential(1, (n, n)), 0.01 + random.exponential(4, (m, n))
    upper = 1 / rows.max(axis=0)
    hessian = -(np.triu(pull) + np.triu(pull, 1).T) * np.outer(upper, upper)
    cut = np.vectorize(lambda entry: float(f"{entry:.6g}"))
    return cut(hessian), cut(-0.2 * hessian.sum(axis=1)), cut(rows * upper)


def quadratic_bound(hessian, linear, rows, gap):
    """An upper bound, within the gap, on ½xᵀHx + h·x over Ax ≤ 1 and 0 ≤ x ≤ 1."""
    # SCIP's tolerances are absolute.
    scale = 100 / np.abs(linear).max()
    model = new_model()
    model.setParam("limits/gap", gap)
    x = model.addMatrixVar(len(linear), ub=1)
    model.addMatrixCons(rows @ x <= 1)
    return proved_maximum(model, (x * (scale * (hessian @ x / 2 + linear))).sum()) / scale


def quadratic_entry(files, law, n, m, prefix=""):
    hessian, linear, rows = draw_quadratic(law, n, m)
    # The constant lifts the least value to a tenth of its depth above zero.
    constant = round(1.1 * quadratic_bound(-hessian, -linear, rows, 1e-3), 4)
    path = f"dr-quadratics/{law}-{n}x{m}"
    files[f"{path}.in"] = f"{n}\n{as_text(np.vstack([linear, hessian]), ' ')}"
    files[f"{path}.csv"] = as_text(np.column_stack([rows, np.ones(m)]), ",")
    return entry(
        f"{prefix}{law}-{n}x{m}",
        constant + quadratic_bound(hessian, linear, rows, GAP),
        dataset=f"{path}.in:format=boxqp",
        objective=f"quadratic:constant={constant}",
        constraint=f"polytope:file={path}.csv",
    )


def quadratics(files):
    for law, n, half_rows in itertools.product(("uniform", "exponential"), (8, 10, 12), (1, 2, 3)):
        yield quadratic_entry(files, law, n, n * half_rows // 2)


def as_text(matrix, delimiter):
    np.savetxt(text := io.StringIO(), matrix, "%.6g", delimiter)
    return text.getvalue()


def softmax_bound(kernel, budget):
    """An upper bound, within GAP, on log F over Σx ≤ budget, for F = det(diag(x)(L − I) + I).

    F is multilinear, and so is F + λ(budget − Σx), which for λ ≥ 0 is at least F on the feasible
    set. On any box it is therefore greatest at a corner. A box is kept as its corners' values and
    spends, and halving it averages them.
    """
    n = len(kernel)

    def determinant(x):
        return np.linalg.det(x[..., None] * (kernel - np.eye(n)) + np.eye(n))

    corners = np.array(list(itertools.product((0.0, 1.0), repeat=n)))
    values = np.concatenate([determinant(part) for part in np.array_split(corners, 16)])
    slack = budget - corners.sum(axis=1)
    best, price = values[slack >= 0].max(), 0.0
    if budget < n:
        found = optimize.minimize(
            lambda x: -math.log(determinant(x)),
            np.full(n, budget / n),
            method="SLSQP",
            bounds=[(0, 1)] * n,
            constraints=optimize.LinearConstraint(np.ones(n), ub=budget),
            tol=1e-13,
        )
        x = np.clip(found.x, 0, 1)
        best = max(best, determinant(x * min(1, budget / x.sum())))
        price = max(found.multipliers[0], 0) * best
    stack = [(0, np.array([[values], [slack]]))]
    while stack:
        depth, boxes = stack.pop()
        values, slack = boxes
        bounds = [(values + share * price * slack).max(axis=1) for share in (0, 0.8, 1, 1.25)]
        best = max(best, values[slack >= 0].max(initial=0))
        boxes = boxes[:, (np.min(bounds, axis=0) > best * (1 + GAP)) & (slack.max(axis=1) >= 0)]
        if count := boxes.shape[1]:
            low, high = np.moveaxis(boxes.reshape(2, count, 2 ** (depth % n), 2, -1), 3, 0)
            middle = (low + high) / 2
            halves = [np.stack(ends, axis=3) for ends in ((low, middle), (middle, high))]
            halves = np.concatenate(halves, axis=1).reshape(2, 2 * count, -1)
            stack += [
                (depth + 1, part) for part in np.array_split(halves, 1 + count // 500, axis=1)
            ]
    return math.log(best) + GAP


def softmax_entry(n, budget, largest, seed, prefix="", **settings):
    dataset = f"random-kernel:items={n},largest={largest},seed={seed}"
    optimum = softmax_bound(wolfepack.load_matrix(dataset), budget)
    label = f"{budget}-of-{n}" if budget < n else f"box-{n}"
    settings |= {"budget": budget} if budget < n else {"constraint": "box"}
    return entry(f"{prefix}{label}{' ab'[seed]}", optimum, dataset=dataset, **settings)


def softmax_problems(_):
    sizes = [(6, 2, 3), (7, 3, 3), (8, 2, 3), (12, 12, 2), (14, 14, 2), (16, 16, 2)]
    for size, seed in itertools.product(sizes, (1, 2)):
        yield softmax_entry(*size, seed)


def weights_of(dataset):
    return wolfepack.load_graph(dataset).to_scipy().toarray()


def cut_expression(y, weights):
    return pyscipopt.quicksum(weights[i, j] * y[i] * (1 - y[j]) for i, j in np.argwhere(weights))


def greatest_cut(weights):
    """The expected cut is multilinear, and so is greatest at a corner of the box."""
    model = new_model()
    return proved_maximum(model, cut_expression(model.addMatrixVar(len(weights), "", "B"), weights))


def greatest_revenue(weights, q, upper, budget):
    """In terms of y = 1 − q^x revenue is an expected cut, and the budget a convex constraint."""
    model = new_model()
    y = model.addMatrixVar(len(weights), ub=1 - q**upper)
    model.addCons(pyscipopt.quicksum(pyscipopt.log(1 - each) for each in y) >= budget * math.log(q))
    return proved_maximum(model, cut_expression(y, weights))


def best_facilities(worth, count):
    """Under a whole budget, a submodular function's multilinear extension is greatest at a set."""
    model = new_model()
    opened = model.addMatrixVar(len(worth), "", "B")
    serves = {(i, t): model.addVar(ub=1) for i, t in np.argwhere(worth).tolist()}
    model.addCons(opened.sum() <= count)
    for (i, _), share in serves.items():
        model.addCons(share <= opened[i])
    for t in np.flatnonzero(worth.any(axis=0)):
        model.addCons(pyscipopt.quicksum(serves[i, t] for i in np.flatnonzero(worth[:, t])) <= 1)
    return proved_maximum(model, pyscipopt.quicksum(worth[at] * serves[at] for at in serves))


def quick_problems(files):
    for name, budget in (("florentine", 6), ("karate", 8), ("novel", 6)):
        optimum = greatest_revenue(weights_of(GRAPHS[name]), 0.7, 4, budget)
        settings = {"objective": "revenue:q=0.7", "upper": 4, "budget": budget}
        yield entry(f"revenue-{name}", optimum, dataset=GRAPHS[name], **settings)
    for name, dataset in (GRAPHS | {"powerlaw": "powerlaw:nodes=60,edges=180,seed=1"}).items():
        optimum = greatest_cut(weights_of(dataset))
        yield entry(f"cut-{name}", optimum, dataset=dataset, objective="max-cut", constraint="box")
    for rows, count in ((30, 5), (50, 8), (70, 12)):
        dataset = f"random-matrix:rows={rows},density=0.2,seed=1"
        optimum = best_facilities(wolfepack.load_matrix(dataset).toarray(), count)
        settings = {"objective": "facility-location", "budget": count}
        yield entry(f"facilities-{count}-of-{rows}", optimum, dataset=dataset, **settings)
    for size in ((7, 3, 3), (8, 2, 3), (14, 14, 2)):
        source = "proved by branch and bound"
        yield softmax_entry(*size, 1, "softmax-", objective="softmax", source=source)
    for law, n, m in (("uniform", 8, 4), ("uniform", 10, 15), ("exponential", 10, 5)):
        yield quadratic_entry(files, law, n, m, "qp-")


def main():
    suites = {
        "dr-quadratics": (QUADRATICS, quadratics),
        "softmax": (SOFTMAX, softmax_problems),
        "quick": (QUICK, quick_problems),
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--suite", action="append", choices=suites, help="default: all")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.suite or suites:
        head, problems = suites[name]
        path, files = f"{name}.yaml", {}
        for text in itertools.islice(problems(files), 2 if arguments.quick else None):
            print(text, end="", flush=True)
            head += text
            if arguments.quick and text not in (SHIPPED / path).read_text():
                raise SystemExit(f"{path} does not hold this entry.")
        for file, text in () if arguments.quick else (files | {path: head}).items():
            (SHIPPED / file).write_text(text)


if __name__ == "__main__":
    main()
