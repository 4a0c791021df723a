"""Distortion of a pulse in a uniform waveguide, after Chumachenko (1999)."""
