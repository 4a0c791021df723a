"""The solver of cells with curved walls, which serves every shape whose half cell is a list of lines and arcs.

A shape gives `wall.Walls` for a batch, and takes its outputs and methods from `declarations`. There is no source paper.
The method is Ritz's, for H, on a few high-order blocks that follow the wall exactly (`blocks`). Each half cell is
reduced to a few fields, which `periodic` joins at a phase advance, and `chain` end to end.

    Symbol       Name in the code       Meaning
    b            radius                 the (largest) cell radius, which is the unit of length
    D, psi       period or length, phase
    m            order                  fields go as cos(m phi) or sin(m phi)
    k^2          k_squared              (omega / c)^2
    H, C         magnetic, curl         Z0 times the magnetic field, and its curl: E = i C / k for exp(-i omega t)
    u, e         spaces                 the unknowns; see `blocks.forms`
    K, M         stiffness, mass        the matrices of |C|^2 r and |H|^2 r; integrals over phi are left out
    P            degree                 of the polynomials; `ladder` chooses it, and estimates what it leaves out
"""
