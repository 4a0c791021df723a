"""Distortion of a pulse in a uniform waveguide.

S. V. Chumachenko, "Calculation of the envelope distortion of an electromagnetic pulse in a regular waveguide. General
principles, I" (in Russian, 1999). Times are in durations of the pulse, and frequencies in radians a duration.

    t_0   transit    w_c   cutoff    w_0   carrier    w - w_0   offset, or W    A(w)   conj H(w)    u(w)   G(W)

    (1), the transfer function      paper.retarded_phase
    (3), the envelope's spectrum    paper.gaussian_log_spectrum, paper.sharp_spectrum
    (4) to (6), the output          rigorous.gaussian.gaussian_envelope, rigorous.sharp_edges.sharp_envelope
"""
