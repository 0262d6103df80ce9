"""Results for several channels: `matrices` of the draws, `estimates` of one entry, `posterior`."""
