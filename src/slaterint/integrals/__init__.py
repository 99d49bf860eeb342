"""The public functions, which check their input, plan the work and run it. One file for each family of operators."""
