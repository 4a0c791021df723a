"""A rectangular guide with slotted ribs and grooves.

A. M. Belyantsev, "On the theory of coupled resonators" (in Russian, received 5 July 1960), section 4 and appendix.
Lengths are in units of the height b. `k_squared` is that of the cross-section's problem, -laplace u = k^2 u: the
paper's Gamma^2. The square of the full wavenumber adds (m pi / L)^2, with L the width.

    D   period    a   slot    d   mouth    l   depth    chi_pq   1 / X_pq

    (19) and the appendix, the static parameters   paper.static_matrix
    (21), the bands with a groove                  paper.GroovedEquation
    (22), the band without one                     paper.solve_narrow_slot
"""
