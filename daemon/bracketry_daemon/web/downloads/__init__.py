"""Results on their way out: their names, and the ZIP of a shoot."""
