"""Marks by which an option's type says how the numbers in its file relate to the variables."""


class Layout:
    """Any table, whose rows are matched if they have names. Plain `Numbers` are read so."""


class ByVariable(Layout):
    """Marks an option that has a number for each variable, which a file may give by name.

    On the command line such an option takes one number, numbers as `2:1:1`, or a file such as one
    of `node,price`. The class receives the one number, or an array in the order of the dataset's
    nodes or rows.

    Example:
        >>> from typing import Annotated
        >>> class Sales(wolfepack.Modular):
        ...     def __init__(self, graph, price: Annotated[np.ndarray, wolfepack.ByVariable]):
        ...         super().__init__(np.ones(graph.nodes) * price)
    """


class ByColumn(Layout):
    """A number for each of the dataset's columns."""


class VariablesAsColumns(Layout):
    """A table with a column for each variable, node or row, which any headings must name."""


class ConstraintMatrix(Layout):
    """The A of Ax ≤ b, with a column for each variable. Headings that name none are ignored."""


class AugmentedMatrix(Layout):
    """A `ConstraintMatrix` with one more column, for the limits b of Ax ≤ b."""


class AsWritten(Layout):
    """Numbers that are not about the variables, so that nothing is matched."""
