"""Functions, shells, atoms and the built-in basis sets."""
