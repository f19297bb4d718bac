"""R₀, equilibria, stability, simulation and sweeps."""
