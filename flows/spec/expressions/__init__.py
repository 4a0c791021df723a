"""The arithmetic of specs, queries and plots. It is parsed against a short grammar, and never run as code."""
