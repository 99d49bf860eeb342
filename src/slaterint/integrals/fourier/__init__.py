"""Fourier transforms of functions and of their products."""
