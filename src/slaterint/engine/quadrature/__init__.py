"""Kernels for sums over a DFT grid, one block of neighbouring points at a time."""
