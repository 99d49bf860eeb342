"""Kernels for overlaps, for potentials and their derivatives, and for values on a grid."""
