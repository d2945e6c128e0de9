"""Many solves at once: comparisons, sweeps and the reproduction of papers."""
