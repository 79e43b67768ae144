"""Revenue maximization with continuous assignments."""

import math

import numpy as np

from wolfepack_solvers.errors import InputError
from wolfepack_solvers.numerics.kernels import blocks, kernel, thread_map
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective, Properties, QuadraticForm, Structure
from wolfepack_solvers.objectives.composition import MappedCursor
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import Adjacency
from wolfepack_solvers.objectives.maps import Activation
from wolfepack_solvers.objectives.sparse_quadratic import MaxCut


class Revenue(Objective):
    """Expected revenue when xᵢ free units make user i an advocate with probability 1 − q^xᵢ.

    f(x) = Σᵢⱼ Wᵢⱼ (1 − q^xᵢ) q^xⱼ (Bian, Buhmann and Krause, equation 52): advocates earn from
    the neighbours who are not advocates. It is submodular, but neither monotone nor
    DR-submodular.

    With a = 1 − qˣ, S = W + Wᵀ and d the weighted out-degrees, f = d·a − ½ aᵀSa and
    ∂f/∂a = d − Sa, so one pass over the edges gives both value and gradient. In a it is
    `MaxCut`; here the activation and the chain rule are fused into that pass.
    """

    properties = Properties(submodular=True, non_negative=True)

    def __init__(self, graph: Adjacency, *, q: float = 0.9) -> None:
        if not 0 < q < 1:
            raise InputError(f"q must lie strictly between 0 and 1, such as q=0.9, not {q:g}.")
        self.q = q
        self._cut = MaxCut(graph)
        if not self._cut.properties.non_negative:
            raise InputError(
                "Revenue needs weights of zero or more, but the graph has negative ones; "
                "drop those edges, or use max-cut or ising, which take signed weights."
            )
        self.dimension = self._cut.dimension

    @property
    def cut(self) -> MaxCut:
        """The same function in the variables a."""
        return self._cut

    def constituents(self) -> list[MaxCut]:
        return [self._cut]

    def known_structure(self) -> Structure:
        return Structure(quadratic=QuadraticForm(self._cut, self._cut, -math.log(self.q)))

    def cursor(self, x: Vector) -> Cursor:
        return MappedCursor(x, self._cut, Activation(1 - self.q, self.dimension))

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        x = as_vector("x", x, self.dimension)
        cut, log_q = self._cut, math.log(self.q)
        advocacy, gradient = np.empty_like(x), np.empty_like(x)

        def activate(block: slice) -> None:
            # Neither is taken from the other: 1 − qˣ cancels near 0, and 1 − a for large x.
            exponent = np.multiply(x[block], log_q, out=gradient[block])
            np.negative(np.expm1(exponent, out=advocacy[block]), out=advocacy[block])
            np.exp(exponent, out=gradient[block])

        def finish(block: slice) -> float:
            degrees, a = cut.linear[block], advocacy[block]
            return _finish(degrees, a, product[block], -cut.multiple, log_q, gradient[block])

        thread_map(activate, blocks(self.dimension))
        product = cut.matrix.times(advocacy)
        return math.fsum(thread_map(finish, blocks(self.dimension))), gradient


@kernel
def _finish(
    degrees: Vector, a: Vector, product: Vector, multiple: float, log_q: float, gradient: Vector
) -> float:
    """Return Σ aᵢ(dᵢ − ½(Sa)ᵢ), and turn `gradient` from qˣ into −ln q · qˣ(d − Sa)."""
    value = 0.0
    for i in range(len(a)):
        overlap = multiple * product[i]
        value += a[i] * (degrees[i] - 0.5 * overlap)
        gradient[i] *= log_q * (overlap - degrees[i])
    return value
