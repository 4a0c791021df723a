"""Galerkin's method for the ring currents, and the search for leaky modes that all methods use."""
