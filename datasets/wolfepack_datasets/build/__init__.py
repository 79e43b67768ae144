"""From edges and adjacency matrices to a graph in compressed rows."""
