"""The tolerances of the one-electron integrals."""

DEFAULT_TOL = 1e-12
TIGHTEST_TOL = 1e-13  # below this, rounding in the highest shells decides the error
