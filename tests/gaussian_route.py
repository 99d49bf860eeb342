"""Integrals from libcint, with each function as a long sum of Gaussians: the trapezoidal rule for its transform."""

import math

import numpy as np
import slow_route
from pyscf import df, gto

from slaterint.basis.shells import norm


def expansion(shell, digits, tightest):
    """Exponents, and the coefficients of r^l Y_lm exp(-a r²). Cusps are resolved on the scale of `tightest`."""
    if hasattr(shell, "terms"):
        parts = [(c, *expansion(term, digits, tightest)) for c, term in slow_route.terms(shell)]
        return np.concatenate([part[1] for part in parts]), np.concatenate(
            [c * weights for c, _, weights in parts]
        )
    decades = digits * math.log(10)
    step = math.pi**2 / (decades + 1.6 * (shell.n + shell.l) + 1)
    low = math.log(shell.zeta**2 / (4 * (decades + 2 * (shell.n + shell.l))))
    power = 2 + shell.l / 2 + (shell.n - 1 if shell.kind == "b" else (shell.n - shell.l - 1) // 2)
    if shell.n % 1:
        power = (shell.n + 2) / 2
    spread = math.log(tightest / shell.zeta)
    high = 2 * math.log(shell.zeta) + (decades + 1.5 * spread) / power + 1
    exponents = np.exp(np.arange(low, high, step))
    weights = slow_route._weights(shell, exponents.astype(slow_route.LONG), step).astype(float)
    return exponents, weights


def load_shells(mole, shells, atoms, digits):
    """Replace the Mole's shells, in order and without PySCF's normalisation."""
    rows, env, tightest = (
        [],
        list(mole._env),
        max(term.zeta for shell in shells for _, term in slow_route.terms(shell)),
    )
    for atom, shell in zip(atoms, shells, strict=True):
        exponents, weights = expansion(shell, digits, tightest)
        rows.append([atom, shell.l, len(exponents), 1, 0, len(env), len(env) + len(exponents), 0])
        env += [*exponents, *weights]
    mole._bas, mole._env = np.array(rows, np.int32), np.array(env)
    return mole


def _bare(atoms, **options):
    return gto.M(atom=atoms, basis={"default": [[0, [1.0, 1.0]]]}, unit="bohr", verbose=0, **options)


def shells_mole(shells, digits=13):
    return load_shells(
        _bare([("ghost-H", shell.center) for shell in shells]), shells, range(len(shells)), digits
    )


def molecule_mole(molecule, digits=13):
    atoms = [
        (s if z else f"ghost-{s}", x)
        for s, z, x in zip(molecule.symbols, molecule.charges, molecule.coords, strict=True)
    ]
    mole = _bare(atoms, charge=molecule.charge, spin=molecule.spin)
    return load_shells(mole, molecule.basis.shells, molecule.shell_atoms, digits)


def repulsion(shells, digits=13):
    """(ab|cd) of four shells, over their norms."""
    return shells_mole(shells, digits).intor_by_shell("int2e_sph", range(4)) / math.prod(map(norm, shells))


def auxiliary_mole(shells):
    labels = [f"ghost-H{k}" for k in range(len(shells))]
    basis = {label: [[shell.l, [shell.exponent, 1.0]]] for label, shell in zip(labels, shells, strict=True)}
    atoms = [(label, shell.center) for label, shell in zip(labels, shells, strict=True)]
    return gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0)


def three_index(shells, auxiliary, digits=18):
    return df.incore.aux_e2(shells_mole(shells, digits), auxiliary_mole(auxiliary)).transpose(2, 0, 1)


def operators(mole, points, origin):
    """What `references.operators` gives, by PySCF's names."""
    mole.set_common_origin(origin)
    found = {f"multipole {order}": mole.intor("int1e_" + "r" * order) for order in range(1, 5)}
    found |= {
        "momentum": 1j * mole.intor("int1e_ipovlp"),
        "angular_momentum": -1j * mole.intor("int1e_cg_irxp"),
    }
    at_points = []
    for point in points:
        mole.set_rinv_origin(point)
        first, second = (
            mole.intor("int1e_iprinv"),
            mole.intor("int1e_ipiprinv") + mole.intor("int1e_iprinvip"),
        )
        second[::4] -= second[::4].mean(axis=0)
        diamagnetic = mole.intor("int1e_cg_a11part")
        diamagnetic[::4] -= diamagnetic[::4].sum(axis=0)
        both = [half + half.swapaxes(1, 2) for half in (first, second)]
        at_points.append([*both, mole.intor("int1e_prinvxp"), diamagnetic])
    names = ("field", "field_gradient", "paramagnetic", "diamagnetic")
    return found | dict(zip(names, map(np.array, zip(*at_points, strict=True)), strict=True))


def named(mole, name, shells, omega=0.0):
    """One block of any of libcint's two-electron integrals, for the Mole's first four shells, over their norms."""
    with mole.with_range_coulomb(omega):
        return mole.intor_by_shell(f"{name}_sph", range(4)) / math.prod(map(norm, shells))
