"""The distributions of ranked values under a known parent: their limits and moments."""
