"""Taking the points of a dense scan from polynomials through a few of them. docs/interpolation.md has the method."""
