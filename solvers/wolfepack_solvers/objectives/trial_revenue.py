"""The paper's second revenue model."""

from typing import Annotated, Any, ClassVar

import numpy as np

from wolfepack_solvers.errors import require_count, require_seed
from wolfepack_solvers.named.index import listed
from wolfepack_solvers.named.labelled import values_for
from wolfepack_solvers.named.layouts import ByVariable
from wolfepack_solvers.numerics.vectors import Numbers, Vector, as_vector, dot
from wolfepack_solvers.objectives.base import Properties
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import (
    arcs_of,
    as_graph,
    node_names,
    repeat_labels,
    require_copies,
)
from wolfepack_solvers.objectives.values_only import ValuesOnly
from wolfepack_solvers.sharding.sparse import SparseMatrix


class TrialRevenue(ValuesOnly):
    """Revenue from free trials of one or more products (equation 53 and Appendix D).

    For each product, a user s with no trial pays alpha × √(Σₜ xₜwₜₛ), and a user t with one brings
    (beta × uptakeₜ − gamma) xₜ. It jumps where a trial begins, so it needs a coordinate solver.

    Args:
        graph: Who influences whom, and how strongly: anything that `load_graph` takes.
        products: How many there are. Their variables come one product after another.
        alpha: The weight of what users without a trial pay: one number, or one for each product.
        beta: The weight of what users buy after their trial, likewise.
        gamma: What a unit of trial costs, likewise.
        uptake: How readily each user buys after a trial. By default, uniform from 0 to 1.
        seed: Of the default uptakes.
    """

    defaults: ClassVar = {"upper": 1.0, "budget": "100%"}

    def __init__(
        self,
        graph: Any,
        *,
        products: int = 1,
        alpha: Numbers = 1.0,
        beta: Numbers = 1.0,
        gamma: Numbers = 0.5,
        uptake: Annotated[Numbers, ByVariable] = None,
        seed: int = 0,
    ) -> None:
        require_count("products", products)
        require_seed(seed)
        graph = as_graph(graph)
        require_copies("products", products, len(graph.offsets) - 1)
        names = self.variable_names = node_names(graph)
        if names is not None and products > 1:
            self.variable_names = repeat_labels(listed(names), "product", products)
        # Only the product with Wᵀ is sharded; the rows of W serve the cursor.
        self.outgoing = arcs_of(graph).to_scipy().astype(np.float64)
        self._incoming = SparseMatrix.of(self.outgoing.T)
        users = self._incoming.height
        uptake = np.random.default_rng(seed).random(users) if uptake is None else uptake
        self.dimension = products * users
        self.alpha = values_for("alpha", alpha, None, products, least=0)
        uptake = values_for("uptake", uptake, names, users, least=0)
        earned = np.outer(values_for("beta", beta, None, products, least=0), uptake)
        self.margins = earned - values_for("gamma", gamma, None, products, least=0)[:, None]
        self.properties = Properties(
            submodular=True, smooth=False, non_negative=bool(np.all(self.margins >= 0))
        )

    def constituents(self) -> list[SparseMatrix]:
        return [self._incoming]

    def value(self, x: Vector) -> float:
        x = as_vector("x", x, self.dimension)
        paid = (np.sqrt(self.exposure(x)) * (x.reshape(self.margins.shape) == 0)).sum(axis=1)
        return dot(self.alpha, paid) + dot(self.margins.ravel(), x)

    def exposure(self, x: Vector) -> Vector:
        """Σₜ xₜwₜₛ for each product and user s.

        Args:
            x: The trials, one product after another.
        """
        return np.array([self._incoming.times(each) for each in x.reshape(self.margins.shape)])

    def cursor(self, x: Vector) -> Cursor:
        return _TrialCursor(self, x)

    def labels(self, names: list[str]) -> list[str] | None:
        return super().labels(repeat_labels(names, "product", len(self.alpha)))


class _TrialCursor(Cursor):
    def __init__(self, revenue: TrialRevenue, x: Vector) -> None:
        super().__init__(x)
        self._revenue = revenue
        self._trials = self.x.reshape(revenue.margins.shape)
        self._exposure = revenue.exposure(self.x)

    def gains(self, index: int, levels: Vector) -> Vector:
        product, user, friends, weights = self._place(index)
        paying = self._trials[product, friends] == 0
        exposure, change = self._exposure[product], levels - self.x[index]
        before = exposure[friends[paying]]
        after = np.maximum(before + np.outer(change, weights[paying]), 0)
        paid = (np.sqrt(after) - np.sqrt(before)).sum(axis=1)
        paid += np.sqrt(exposure[user]) * ((levels == 0) - float(self.x[index] == 0))
        margin = self._revenue.margins[product, user]
        return np.asarray(self._revenue.alpha[product] * paid + margin * change)

    def move(self, index: int, level: float) -> None:
        product, _, friends, weights = self._place(index)
        moved = self._exposure[product, friends] + (level - self.x[index]) * weights
        self._exposure[product, friends] = np.maximum(moved, 0)
        super().move(index, level)

    def _place(self, index: int) -> tuple[int, int, np.ndarray, Vector]:
        product, user = divmod(index, len(self._trials[0]))
        arcs = self._revenue.outgoing
        row = slice(arcs.indptr[user], arcs.indptr[user + 1])
        return product, user, arcs.indices[row], arcs.data[row]
