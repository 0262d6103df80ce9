"""From a series to its periodogram, and back."""
