"""What a real n costs: each integral with every n raised by a fraction, over the same with whole n."""

from common import best_seconds, molecule, scattered_points, table, threads

import slaterint as si

POINTS = scattered_points(2000)
WORK = {
    "`overlap`, benzene": ("benzene", lambda basis, _: si.overlap(basis)),
    "`kinetic`, benzene": ("benzene", lambda basis, _: si.kinetic(basis)),
    "`nuclear_attraction`, benzene": (
        "benzene",
        lambda basis, mol: si.nuclear_attraction(basis, mol.coords, mol.charges),
    ),
    "`potential`, water": ("water", lambda basis, _: si.potential(basis, POINTS)),
    "`gradients`, benzene": ("benzene", lambda basis, _: si.gradients(basis, POINTS)),
    "`electron_repulsion`, water": ("water", lambda basis, _: si.electron_repulsion(basis, "s8")),
    "`three_index`, water": (
        "water",
        lambda basis, mol: si.three_index(basis, si.auxiliary_shells(mol.basis), "s2"),
    ),
}


def rows():
    for label, (name, work) in WORK.items():
        mol = molecule(name, "TZP")
        bases = [
            si.Basis(
                [si.Shell(shell.n + shift, shell.l, shell.zeta, shell.center) for shell in mol.basis.shells]
            )
            for shift in (0, -0.13, 0.4)
        ]
        whole, *real = best_seconds(*(lambda b=basis, work=work, mol=mol: work(b, mol) for basis in bases))
        yield label, 1e3 * whole, *(seconds / whole for seconds in real)


def main():
    with threads(1):
        table("Real n in TZP", ["Work", "Whole n, ms", "n - 0.13", "n + 0.4"], rows())


if __name__ == "__main__":
    main()
