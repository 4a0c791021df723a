"""Superconducting cells, whose wall is two ellipses and their common tangent. `shaped` solves them.

The parametrisation is the usual one, as in B. Aune et al., "Superconducting TESLA cavities", Phys. Rev. ST Accel.
Beams 3, 092001 (2000). No equation is taken from a paper.

    Symbol   Name in the code                 Meaning
    b, a     cell_radius, iris_radius         of the equator and of the aperture
    D, L     period, length                   of a cell and of half a cell
    A, B     equator_axial, equator_radial    the semi-axes of the equator's ellipse
    p, q     iris_axial, iris_radial          those of the iris's ellipse
"""
