"""Functions, shells, molecules and the built-in basis sets."""
