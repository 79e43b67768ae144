"""The public names, which `import wolfepack` offers."""

from wolfepack.analysis.browsing import load_runs, load_trajectories
from wolfepack.analysis.merging import Merged, merge
from wolfepack.analysis.reporting import report
from wolfepack.execution.evaluating import Evaluation, evaluate
from wolfepack.execution.repeating import repeat, resume
from wolfepack.execution.runner import run
from wolfepack.execution.solving import certify, solve
from wolfepack.observer import Observer
from wolfepack.problems.checking import check
from wolfepack.problems.datasets import load_dataset, load_graph, load_matrix
from wolfepack.results.result import Result
from wolfepack.results.run import Run
from wolfepack.results.trajectory import Record
from wolfepack.scaling.driver import scale
from wolfepack.suites.definition import Suite, SuiteProblem, list_suites, load_suite
from wolfepack.suites.driver import SuiteResult, run_suite
from wolfepack.sweeps.driver import sweep
from wolfepack.tracking.recovery import sync
from wolfepack_datasets.graph import Graph
from wolfepack_solvers.algorithms.aided import AidedFrankWolfe
from wolfepack_solvers.algorithms.auto import Auto
from wolfepack_solvers.algorithms.base import Solver, Step
from wolfepack_solvers.algorithms.baselines.local import Ipopt, Lbfgsb, Slsqp
from wolfepack_solvers.algorithms.baselines.scip import Scip
from wolfepack_solvers.algorithms.bi_greedy import BiGreedy
from wolfepack_solvers.algorithms.black_box import BlackBoxGreedy
from wolfepack_solvers.algorithms.bound import Bound
from wolfepack_solvers.algorithms.continuous_greedy import ShrunkenFrankWolfe, SubmodularFrankWolfe
from wolfepack_solvers.algorithms.coordinate import CoordinateGreedy, DoubleGreedy
from wolfepack_solvers.algorithms.frank_wolfe import FrankWolfe, NonconvexFrankWolfe
from wolfepack_solvers.algorithms.guarantees import Guarantee
from wolfepack_solvers.algorithms.lazy_greedy import LazyGreedy
from wolfepack_solvers.algorithms.non_monotone import (
    NonMonotoneFrankWolfe,
    NonMonotoneGradientAscent,
)
from wolfepack_solvers.algorithms.parallel_double_greedy import ParallelDoubleGreedy
from wolfepack_solvers.algorithms.paths import Arc, Path, Point, Segment
from wolfepack_solvers.algorithms.projected_gradient import ProjectedGradientAscent
from wolfepack_solvers.algorithms.step_rules import (
    Backtracking,
    Constant,
    Curvature,
    LineSearch,
    Lipschitz,
    Move,
    Oblivious,
    SquareRoot,
    StepRule,
)
from wolfepack_solvers.algorithms.stochastic import BoostedGradientAscent, StochasticFrankWolfe
from wolfepack_solvers.algorithms.two_phase import TwoPhase
from wolfepack_solvers.checks.objectives import CheckReport
from wolfepack_solvers.constraints.base import Constraint
from wolfepack_solvers.constraints.box import Box
from wolfepack_solvers.constraints.budget import Budget
from wolfepack_solvers.constraints.groups import GroupBudgets, PartitionMatroid, Simplex
from wolfepack_solvers.constraints.lower import AtLeast
from wolfepack_solvers.constraints.minimum import MinimumSpend
from wolfepack_solvers.constraints.polytope import Matching, Polytope
from wolfepack_solvers.errors import InputError, RunError
from wolfepack_solvers.named.layouts import ByVariable
from wolfepack_solvers.objectives.additive import Additive
from wolfepack_solvers.objectives.base import Estimate, Objective, Properties
from wolfepack_solvers.objectives.composition import Compose, Modular, Sum
from wolfepack_solvers.objectives.coverage import FacilityLocation, Flid, Gibbs, SetCover
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.deep import Deep
from wolfepack_solvers.objectives.influence import BudgetAllocation, Influence, Sensors
from wolfepack_solvers.objectives.inputs import load_with
from wolfepack_solvers.objectives.levels import MaxCoverage, ScaledFacility, Summarization
from wolfepack_solvers.objectives.maps import (
    Activation,
    BipartiteActivation,
    Coordinatewise,
    Curve,
    Linear,
    Map,
    Separable,
    Stack,
)
from wolfepack_solvers.objectives.mean_field import MeanField
from wolfepack_solvers.objectives.multi_resolution import MultiResolution
from wolfepack_solvers.objectives.multilinear import Multilinear
from wolfepack_solvers.objectives.quadratic import Quadratic, RandomQuadratic, Stability
from wolfepack_solvers.objectives.revenue import Revenue
from wolfepack_solvers.objectives.set_functions import PlainSetFunction, SetFunction
from wolfepack_solvers.objectives.softmax import Softmax
from wolfepack_solvers.objectives.sparse_quadratic import Ising, MaxCut
from wolfepack_solvers.objectives.trial_revenue import TrialRevenue
from wolfepack_solvers.objectives.values_only import ValuesOnly
from wolfepack_solvers.rounding.whole_units import Rounded

load_with(lambda data, wanted: load_dataset(data, None, 0, Observer(), wanted).data)

__all__ = [
    "Activation",
    "Additive",
    "AidedFrankWolfe",
    "Arc",
    "AtLeast",
    "Auto",
    "Backtracking",
    "BiGreedy",
    "BipartiteActivation",
    "BlackBoxGreedy",
    "BoostedGradientAscent",
    "Bound",
    "Box",
    "Budget",
    "BudgetAllocation",
    "ByVariable",
    "CheckReport",
    "Compose",
    "Constant",
    "Constraint",
    "CoordinateGreedy",
    "Coordinatewise",
    "Cursor",
    "Curvature",
    "Curve",
    "Deep",
    "DoubleGreedy",
    "Estimate",
    "Evaluation",
    "FacilityLocation",
    "Flid",
    "FrankWolfe",
    "Gibbs",
    "Graph",
    "GroupBudgets",
    "Guarantee",
    "Influence",
    "InputError",
    "Ipopt",
    "Ising",
    "LazyGreedy",
    "Lbfgsb",
    "LineSearch",
    "Linear",
    "Lipschitz",
    "Map",
    "Matching",
    "MaxCoverage",
    "MaxCut",
    "MeanField",
    "Merged",
    "MinimumSpend",
    "Modular",
    "Move",
    "MultiResolution",
    "Multilinear",
    "NonMonotoneFrankWolfe",
    "NonMonotoneGradientAscent",
    "NonconvexFrankWolfe",
    "Objective",
    "Oblivious",
    "Observer",
    "ParallelDoubleGreedy",
    "PartitionMatroid",
    "Path",
    "PlainSetFunction",
    "Point",
    "Polytope",
    "ProjectedGradientAscent",
    "Properties",
    "Quadratic",
    "RandomQuadratic",
    "Record",
    "Result",
    "Revenue",
    "Rounded",
    "Run",
    "RunError",
    "ScaledFacility",
    "Scip",
    "Segment",
    "Sensors",
    "Separable",
    "SetCover",
    "SetFunction",
    "ShrunkenFrankWolfe",
    "Simplex",
    "Slsqp",
    "Softmax",
    "Solver",
    "SquareRoot",
    "Stability",
    "Stack",
    "Step",
    "StepRule",
    "StochasticFrankWolfe",
    "SubmodularFrankWolfe",
    "Suite",
    "SuiteProblem",
    "SuiteResult",
    "Sum",
    "Summarization",
    "TrialRevenue",
    "TwoPhase",
    "ValuesOnly",
    "certify",
    "check",
    "evaluate",
    "list_suites",
    "load_graph",
    "load_matrix",
    "load_runs",
    "load_suite",
    "load_trajectories",
    "merge",
    "repeat",
    "report",
    "resume",
    "run",
    "run_suite",
    "scale",
    "solve",
    "sweep",
    "sync",
]
