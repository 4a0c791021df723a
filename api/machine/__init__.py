"""From cells to a machine: field maps, a structure's gradient, and wakes."""
