"""From edges, tables and objects to a graph in compressed rows."""
