"""Half a cell on high-order blocks: their shapes, functions and matrices, and the reduction to its planes."""
