"""Closed chains of cells, equal or not: from their half cells to their modes and figures."""
