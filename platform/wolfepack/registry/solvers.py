"""The names of solvers and step rules. They drive the command line, help and tests."""

from wolfepack.registry.base import Registry
from wolfepack_solvers.algorithms import step_rules
from wolfepack_solvers.algorithms.aided import AidedFrankWolfe
from wolfepack_solvers.algorithms.auto import Auto
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.baselines.local import Ipopt, Lbfgsb, Slsqp
from wolfepack_solvers.algorithms.baselines.scip import Scip
from wolfepack_solvers.algorithms.bi_greedy import BiGreedy
from wolfepack_solvers.algorithms.black_box import BlackBoxGreedy
from wolfepack_solvers.algorithms.continuous_greedy import ShrunkenFrankWolfe, SubmodularFrankWolfe
from wolfepack_solvers.algorithms.coordinate import CoordinateGreedy, DoubleGreedy
from wolfepack_solvers.algorithms.frank_wolfe import FrankWolfe, NonconvexFrankWolfe
from wolfepack_solvers.algorithms.lazy_greedy import LazyGreedy
from wolfepack_solvers.algorithms.non_monotone import (
    NonMonotoneFrankWolfe,
    NonMonotoneGradientAscent,
)
from wolfepack_solvers.algorithms.parallel_double_greedy import ParallelDoubleGreedy
from wolfepack_solvers.algorithms.projected_gradient import ProjectedGradientAscent
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent, StochasticFrankWolfe
from wolfepack_solvers.algorithms.two_phase import TwoPhase

SOLVERS: Registry[Solver] = Registry(
    "solver",
    Solver,
    {
        "auto": Auto,
        "frank-wolfe": FrankWolfe,
        "nonconvex-fw": NonconvexFrankWolfe,
        "pga": ProjectedGradientAscent,
        "submodular-fw": SubmodularFrankWolfe,
        "two-phase": TwoPhase,
        "shrunken-fw": ShrunkenFrankWolfe,
        "nonmonotone-fw": NonMonotoneFrankWolfe,
        "stochastic-fw": StochasticFrankWolfe,
        "boosted-pga": BoostedGradientAscent,
        "double-greedy": DoubleGreedy,
        "coordinate-greedy": CoordinateGreedy,
        "lazy-greedy": LazyGreedy,
        "aided-fw": AidedFrankWolfe,
        "nonmonotone-pga": NonMonotoneGradientAscent,
        "bi-greedy": BiGreedy,
        "parallel-double-greedy": ParallelDoubleGreedy,
        "black-box-greedy": BlackBoxGreedy,
        "l-bfgs-b": Lbfgsb,
        "slsqp": Slsqp,
        "ipopt": Ipopt,
        "scip": Scip,
    },
)
STEP_RULES: Registry[step_rules.StepRule] = Registry(
    "step rule",
    step_rules.StepRule,
    {
        "oblivious": step_rules.Oblivious,
        "sqrt": step_rules.SquareRoot,
        "constant": step_rules.Constant,
        "lipschitz": step_rules.Lipschitz,
        "curvature": step_rules.Curvature,
        "backtracking": step_rules.Backtracking,
        "line-search": step_rules.LineSearch,
    },
)
