"""What a spec says beyond plain values: names of the user's own, [derived], [[tune]] and sensitivities."""
