"""A rectangular guide with slotted ribs and grooves, after Belyantsev (1960)."""
