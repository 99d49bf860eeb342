"""The one-electron matrices of H2+ in a basis written by hand, and its lowest level."""

import scipy.linalg

import slaterint as si

nuclei = [(0, 0, 0), (0, 0, 2.0)]  # bohr
shells = [(1, 0, 0.77), (2, 0, 0.92), (2, 1, 1.34), (3, 2, 1.58)]  # n, l, zeta
basis = si.Basis([si.Shell(n, l, zeta, center) for center in nuclei for n, l, zeta in shells])

hamiltonian = si.kinetic(basis) + si.nuclear_attraction(basis, nuclei, [1, 1])
lowest = scipy.linalg.eigh(hamiltonian, si.overlap(basis))[0][0] + 1 / 2.0
print(f"H2+ at 2 bohr: {lowest:.6f} hartree (exact: -0.602634)")
