"""The Fourier integral, on paths in the complex frequency plane."""
