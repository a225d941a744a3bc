"""Text in rows and columns, before it is known to be a grid, a matrix or an edge list."""
