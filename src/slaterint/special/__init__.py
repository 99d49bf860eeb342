"""Special functions, and the vector arithmetic that the kernels evaluate them in."""
