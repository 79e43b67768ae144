"""The names of the generators of graphs and matrices."""

from wolfepack.registry.base import Registry
from wolfepack_datasets.graph import Graph
from wolfepack_datasets.matrix import Matrix
from wolfepack_datasets.sources import generators

GENERATORS: Registry[Graph | Matrix] = Registry("generator", Graph, generators.BY_NAME)
