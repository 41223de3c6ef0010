"""Columns of cells to samples: what CSV, JSON and rows from a socket have in common."""
