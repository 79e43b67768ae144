"""An objective of your own that has no gradient:

wolfepack run examples/demand.py:Demand --dataset karate-club --solver black-box-greedy
"""

import numpy as np

import wolfepack


class Demand(wolfepack.ValuesOnly):
    """Each node is worth what its neighbours get, until its demand is met."""

    properties = wolfepack.Properties(monotone=True, dr_submodular=True, non_negative=True)

    def __init__(self, graph: wolfepack.Graph, demand: float = 2.0) -> None:
        self.dimension, self.demand = graph.nodes, demand
        self.incoming = graph.to_scipy().T.tocsr()

    def value(self, x: np.ndarray) -> float:
        return float(np.minimum(self.incoming @ x, self.demand).sum())
