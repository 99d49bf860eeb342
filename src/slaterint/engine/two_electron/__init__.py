"""Kernels for two-electron integrals: each pair of atoms becomes a short list of Gaussians, which probe each other."""
