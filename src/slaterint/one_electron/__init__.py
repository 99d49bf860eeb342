"""One-electron integrals: functions that check their input, over kernels that trust it."""
