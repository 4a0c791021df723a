"""Leaky waves of one or two periodic rows of thin rings.

S. S. Tretyakova, "Dispersion equations of the double ring waveguide" (in Russian; the copy used has no year, and cites
work of 1964). Lengths are in units of l / 2 pi, with l the period.

    a, b   radii, or rho    d / l   gap    p_0   p, or P    nu   axial    kappa   wavenumber    u   cos t

    (10), (11), the dual series     rigorous.kernel.decaying_kernel, rigorous.kernel.outgoing_kernel
    (12) to (17)                    not used: they decouple the two rows, which is wrong for the outgoing harmonic
    (18) to (21), the determinant   paper.riemann_hilbert_wall
    (22), (23), the zero order      paper.zero_order_wall
"""
