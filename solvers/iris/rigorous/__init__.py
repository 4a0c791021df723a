"""Mode matching by Galerkin's method, with edge functions on the iris faces."""
