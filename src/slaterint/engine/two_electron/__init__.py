"""Two-electron integrals: one pair's Gaussians, or auxiliary functions, probe the potential of another pair."""
