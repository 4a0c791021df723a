"""A line charge passing periodic stacks of half-planes.

V. A. Berezhnoy and A. I. Plis, "On the electromagnetic excitation of a periodic structure" (in Russian, 1970). Their
solution is exact, so `paper` is the core of the rigorous method. Wavenumbers are in units of pi/a and lengths in units
of a/pi, with a the period. In a wave's arrays the points run along the last axis.

    k, k/beta   free, axial    x and Q         l, b       gap, offset    L and B
    w_t, w_m    i G_n, i g_m   decay rates     k gamma    kappa          G_0, the decay of the charge's own field

    (1), the kernel's factors       rigorous.factor_product.ProductFactor, rigorous.factor_integral.IntegralFactor
    (2) and its linear system       paper.two_stacks
    (3), (4), the radiated energy   paper.guide_amplitudes
    the loss by reaction            rigorous.spectrum.solve_spectrum
    its integral over frequency     rigorous.frequency_integral.integrate_spectrum
"""
