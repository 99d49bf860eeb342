"""The formulae of Slevinsky and Safouhi, J. Math. Chem. 60, 1337 (2022), as the paper arranges them."""
