"""A cylindrical or coaxial cavity with annular grooves.

I. V. Ruzhentsev, S. I. Khmel and V. S. Chumachenko, "Dispersion equation of a cylindrical diaphragmed resonator, I"
(in Russian, received 15 December 1999). Lengths are in units of a, the aperture radius, and `k_squared` is (w a/c)^2.

    l_0, Delta l_tau   span     of the main region and of groove tau      k_z    kappa
    b, a_tau           far      radius of a region's far wall             x^2    eps k^2 - kappa^2 = -gamma^2
    i_tau(j, k)        F        overlaps of the aperture's functions      y      -side Z_1 / (x Z_0), an admittance

`wave` is eps k^2. At an edge E ~ distance^(nu - 1), so this nu is that of `numerics.edge_bases` plus 1/2.

    (4), the functions Z_n     rigorous.radial.radial_modes gives y as a sum of poles
    (5), (6), the matching     rigorous.pencil.build_pencil
    (7), (8), the determinant  paper.matching_regions; paper.solve_mode_matching finds its roots
"""
