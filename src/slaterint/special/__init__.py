"""Special functions: Boys, Bessel and Hermite functions, harmonics and Gaunt coefficients."""
