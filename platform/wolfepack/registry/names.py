"""The name of everything that can be chosen. They drive the command line, help and tests."""

from wolfepack.problems import constraints
from wolfepack.registry.base import Registry
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.sources import generators
from wolfepack_solvers.algorithms import step_rules
from wolfepack_solvers.algorithms.auto import Auto
from wolfepack_solvers.algorithms.base import Solver
from wolfepack_solvers.algorithms.continuous_greedy import ShrunkenFrankWolfe, SubmodularFrankWolfe
from wolfepack_solvers.algorithms.coordinate import CoordinateGreedy, DoubleGreedy
from wolfepack_solvers.algorithms.frank_wolfe import FrankWolfe, NonconvexFrankWolfe
from wolfepack_solvers.algorithms.lazy_greedy import LazyGreedy
from wolfepack_solvers.algorithms.non_monotone import NonMonotoneFrankWolfe
from wolfepack_solvers.algorithms.projected_gradient import ProjectedGradientAscent
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent, StochasticFrankWolfe
from wolfepack_solvers.algorithms.two_phase import TwoPhase
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.coverage import FacilityLocation, Flid, Gibbs, SetCover
from wolfepack_solvers.objectives.deep import Deep
from wolfepack_solvers.objectives.influence import BudgetAllocation, Influence, Sensors
from wolfepack_solvers.objectives.levels import MaxCoverage, ScaledFacility, Summarization
from wolfepack_solvers.objectives.mean_field import MeanField
from wolfepack_solvers.objectives.multi_resolution import MultiResolution
from wolfepack_solvers.objectives.multilinear import Multilinear
from wolfepack_solvers.objectives.quadratic import (
    Ising,
    MaxCut,
    Quadratic,
    RandomQuadratic,
    Stability,
)
from wolfepack_solvers.objectives.revenue import Revenue
from wolfepack_solvers.objectives.set_functions import PlainSetFunction, SetFunction
from wolfepack_solvers.objectives.softmax import Softmax
from wolfepack_solvers.objectives.trial_revenue import TrialRevenue

OBJECTIVES: Registry[Objective] = Registry(
    "objective",
    Objective,
    {
        "revenue": Revenue,
        "trial-revenue": TrialRevenue,
        "influence": Influence,
        "multilinear": Multilinear,
        "quadratic": Quadratic,
        "random-quadratic": RandomQuadratic,
        "stability": Stability,
        "max-cut": MaxCut,
        "ising": Ising,
        "gibbs": Gibbs,
        "facility-location": FacilityLocation,
        "flid": Flid,
        "set-cover": SetCover,
        "budget-allocation": BudgetAllocation,
        "softmax": Softmax,
        "mean-field": MeanField,
        "summarization": Summarization,
        "max-coverage": MaxCoverage,
        "sensors": Sensors,
        "multi-resolution": MultiResolution,
        "scaled-facility": ScaledFacility,
        "deep": Deep,
    },
)
SET_FUNCTIONS: Registry[SetFunction] = Registry(
    "set function",
    SetFunction,
    {
        "coverage": SetCover,
        "cut": MaxCut,
        "facility-location": FacilityLocation,
        "flid": Flid,
        "ising": Ising,
        "gibbs": Gibbs,
    },
    PlainSetFunction,
)
CONSTRAINTS: Registry[Constraint] = Registry(
    "constraint",
    Constraint,
    {
        "budget": constraints.budget,
        "box": constraints.box,
        "minimum-spend": constraints.minimum_spend,
        "groups": constraints.groups,
        "partition": constraints.partition,
        "simplex": constraints.simplex,
        "polytope": constraints.polytope,
        "matching": constraints.matching,
    },
)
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
GENERATORS: Registry[Graph | Matrix] = Registry("generator", Graph, generators.BY_NAME)
