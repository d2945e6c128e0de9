"""Our tuned exact searches. They call no MIP solver."""
