"""From what users type to a checked spec: quantities, units, tables, axes, designs, tuning and schedule."""
