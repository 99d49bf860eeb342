"""Sums over a DFT grid: exchange and correlation, and the fitted Coulomb energy of a large molecule."""
