"""Galerkin's method for E_z on the apertures."""
