"""The names of objectives and set functions. They drive the command line, help and tests."""

from wolfepack.registry.base import Registry
from wolfepack_solvers.objectives.base import Objective
from wolfepack_solvers.objectives.coverage import FacilityLocation, Flid, Gibbs, SetCover
from wolfepack_solvers.objectives.deep import Deep
from wolfepack_solvers.objectives.influence import BudgetAllocation, Influence, Sensors
from wolfepack_solvers.objectives.levels import MaxCoverage, ScaledFacility, Summarization
from wolfepack_solvers.objectives.mean_field import MeanField
from wolfepack_solvers.objectives.multi_resolution import MultiResolution
from wolfepack_solvers.objectives.multilinear import Multilinear
from wolfepack_solvers.objectives.quadratic import Quadratic, RandomQuadratic, Stability
from wolfepack_solvers.objectives.revenue import Revenue
from wolfepack_solvers.objectives.set_functions import PlainSetFunction, SetFunction
from wolfepack_solvers.objectives.softmax import Softmax
from wolfepack_solvers.objectives.sparse_quadratic import Ising, MaxCut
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
