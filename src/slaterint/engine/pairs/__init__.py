"""Products of two shells, in the form that every matrix of integrals starts from."""
