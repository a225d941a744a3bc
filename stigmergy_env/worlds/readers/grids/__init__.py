"""Grids of cells, from text, arrays and images, and which of their cells are floor."""
