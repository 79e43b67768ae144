"""Revenue maximization with continuous assignments."""

import math
from typing import Any

from wolfepack_machine.kernels import kernel
from wolfepack_solvers import subclasses
from wolfepack_solvers.errors import InputError, spell_number
from wolfepack_solvers.numerics.blockwise import map_blocks, sum_blocks
from wolfepack_solvers.numerics.exponential import exponentials
from wolfepack_solvers.numerics.vectors import Vector, as_vector
from wolfepack_solvers.objectives.base import Objective, Properties, QuadraticForm, Structure
from wolfepack_solvers.objectives.composition import MappedCursor
from wolfepack_solvers.objectives.cursors import Cursor
from wolfepack_solvers.objectives.inputs import as_graph
from wolfepack_solvers.objectives.maps import Activation
from wolfepack_solvers.objectives.sparse_quadratic import MaxCut


class Revenue(Objective):
    """Expected revenue when xᵢ free units make user i an advocate with probability 1 − q^xᵢ.

    f(x) = Σᵢⱼ Wᵢⱼ (1 − q^xᵢ) q^xⱼ (Bian, Buhmann and Krause, equation 52): advocates earn from
    the neighbours who are not advocates. It is submodular, but neither monotone nor
    DR-submodular.

    With a = 1 − qˣ, S = W + Wᵀ and d the weighted out-degrees, f = d·a − ½ aᵀSa and
    ∂f/∂a = d − Sa, so one pass over the edges gives both value and gradient. In a it is
    `MaxCut`.

    Args:
        graph: A graph with no negative weight, or anything that `load_graph` takes.
        q: The chance that one free unit fails to win a user, between 0 and 1. By default, 0.9.

    Example:
        >>> value, gradient = wolfepack.Revenue("karate-club", q=0.5).evaluate(np.zeros(34))
        >>> value, gradient.shape
        (0.0, (34,))
    """

    properties = Properties(submodular=True, non_negative=True)

    def __init__(self, graph: Any, *, q: float = 0.9) -> None:
        if not 0 < q < 1:
            raise InputError(
                f"q must lie strictly between 0 and 1, such as q=0.9, not {spell_number(q)}.",
                option="q",
            )
        self.q = q
        self._cut = MaxCut(as_graph(graph))
        self.dimension, self.variable_names = self._cut.dimension, self._cut.variable_names

    @property
    def runs_on_slices(self) -> bool:
        return subclasses.is_shipped(self)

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
        x = as_vector("x", x, self.dimension, sliced=True)
        cut, log_q = self._cut, math.log(self.q)
        degrees, advocacy = cut.linear_like(x), map_blocks(_activate, (x,), log_q)
        vectors = x, degrees, advocacy, cut.matrix.times(advocacy)
        value, gradient = sum_blocks(
            _finish, vectors, float(-cut.multiple), log_q, outputs=1, sampled=True
        )
        return value, gradient


@kernel
def _activate(x: Vector, log_q: float, a: Vector) -> None:
    """a = 1 − qˣ."""
    for i in range(len(x)):
        a[i] = 0.0 - exponentials(log_q * x[i])[1]


@kernel
def _finish(
    x: Vector,
    degrees: Vector,
    a: Vector,
    product: Vector,
    multiple: float,
    log_q: float,
    gradient: Vector,
) -> float:
    """Return Σ aᵢ(dᵢ − ½(Sa)ᵢ), and set the gradient −ln q · qˣ(d − Sa)."""
    # qˣ is not taken from a, since 1 − a cancels for large x.
    for i in range(len(x)):
        gradient[i] = exponentials(log_q * x[i])[0] * log_q * (multiple * product[i] - degrees[i])
    # A sum in order would keep the loop above from being vectorized.
    value = 0.0
    for i in range(len(x)):
        value += a[i] * (degrees[i] - 0.5 * multiple * product[i])
    return value
