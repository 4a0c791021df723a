"""How a model is declared and found, and the drivers that work on any model."""
