"""Circular cavities coupled through irises: endless rows of equal cells, and closed chains of unequal ones.

Source: M. I. Ayzatsky and K. Yu. Kramarenko, "Analytical solution of the problem of cavities dipole modes coupling
through small hole", Radiofizika i Elektronika (Kharkiv), 2012, in Russian. It treats two cells, a thin wall and m = 1.

    Symbol       Name in the code                     Meaning
    b, d         radius, length or gap                of a cell; the (largest) radius is the unit of length
    a, t         aperture, thickness                  of an iris, which is "thin" if t = 0
    D, psi       period, phase                        d + t, and the phase advance over it
    m            order                                fields go as cos(m phi) or sin(m phi)
    k^2          k_squared                            (omega / c)^2; `ceiling` is the highest that a matrix is built for
    kappa, u     kappa, u                             the cut-off of a guide mode, and kappa a
    nu           EdgeBasis.exponent                   the potential near an edge goes as distance^nu
    A, M, x      matrix, mass, x                      modes solve A(k^2) x = 0, and M = -dA/d(k^2)
    epsilon      coupling                             the paper's coupling coefficient

    Equation     Function                             What it is
    2, 3         rigorous.basis.EdgeBasis             the field on the aperture, here in functions with the edge's law
    6, 7         rigorous.sections.build_section      the cells' response to it, summed along z in closed form
    8, 35        rigorous.chain.blocks.build_chains   the system for that field and the nearest resonances
    30.2, 30.3   paper.hole_field.field_amplitudes    A_I and A_II
    31 to 34     paper.hole_field.hole_field          the field on a small hole
    37           paper.oscillators.chain_matrix       the coupled oscillators; `periodic_bands` for an endless row
    38           paper.oscillators.pillbox_modes      the coupling coefficients

Rounded cells, which `rounded` describes, are solved by `shaped`.

Equations 9 to 29 solve 8 for a small hole, and only their result, 30, is used.
"""
