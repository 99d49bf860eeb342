"""Kernels, which trust their input."""
