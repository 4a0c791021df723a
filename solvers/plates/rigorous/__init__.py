"""The Wiener-Hopf factor, the spectrum with its errors, and its integral over frequency."""
