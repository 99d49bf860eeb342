"""The tables of `slaterint scf`, line by line, from the record that --json gives whole."""

import math
import re
from collections.abc import Iterator
from typing import Any

Record = dict[str, Any]

_OCCUPIED_SHOWN, _VIRTUAL_SHOWN = 15, 5


def functional(found: Record) -> str:
    parts = [f"{weight:g} {name}".removeprefix("1 ") for name, weight in found["components"].items()]
    near, far = (f"{100 * found[key]:zg}%" for key in ("exact_exchange", "long_range_exact_exchange"))
    words = [" + ".join(parts) or "no density functional"]
    if not any(re.search("_x?c_", name) for name in found["components"]):
        words.append("no correlation")
    if found["omega"]:
        words.append(f"exact exchange {near} at short and {far} at long range, omega {found['omega']:g}")
    else:
        words.append(f"{near if found['exact_exchange'] else 'no'} exact exchange")
    if found["vv10"]:
        words.append("VV10 with b = {b:g} and C = {C:g}".format(**found["vv10"]))
    if found["dispersion"]:
        words.append(
            f"{found['dispersion']} dispersion with the parameters of {found['dispersion_parameters']}"
        )
    return "; ".join(words) + "; no dispersion" * (not found["vv10"] and not found["dispersion"])


def energies(record: Record) -> Iterator[str]:
    spin = (
        f", <S^2> = {record['spin_squared']:.4f}" if record["spin"] or record["reference"][0] == "U" else ""
    )
    yield f"\n{record['reference']} converged in {record['cycles']} cycles{spin}"
    correlated = len(record["energies"]) > 1
    yield f"\n{'Energy, hartree':<20}{'total':>18}" + f"{'correlation':>16}" * correlated
    yield f"{'nuclear repulsion':<20}{record['nuclear_repulsion']:18.8f}"
    for part in ("dispersion", "solvent"):
        if record[part]:
            yield f"{part:<20}{record[f'{part}_energy']:18.8f}"
    for name, energy in record["energies"].items():
        if name == "scf":
            yield f"{record['reference']:<20}{energy:18.8f}"
        else:
            yield f"{name.upper():<20}{energy:18.8f}{energy - record['energies']['scf']:16.8f}"
    if record["frozen_orbitals"]:
        yield f"Frozen core orbitals: {record['frozen_orbitals']}"


def orbitals(record: Record) -> Iterator[str]:
    levels, occupations = record["orbital_energies"], record["occupations"]
    names = ["energy"] if len(levels) == 1 else ["alpha energy", "beta energy"]
    yield "\nOrbital" + "".join(f"{name:>16}{'electrons':>11}" for name in names)
    filled, count = sum(occupation > 0 for occupation in occupations[0]), len(levels[0])
    shown = range(max(filled - _OCCUPIED_SHOWN, 0), min(filled + _VIRTUAL_SHOWN, count))
    for k in shown:
        yield f"{k + 1:7}" + "".join(
            f"{e[k]:16.6f}{n[k]:11.0f}" for e, n in zip(levels, occupations, strict=True)
        )
    if len(shown) < count:
        yield f"({len(shown)} of {count} orbitals; --json has them all)"


def dipole(record: Record) -> Iterator[str]:
    vector, about = record["dipole_debye"], " about the origin of coordinates" if record["charge"] else ""
    parts = ", ".join(f"{axis} {value:z.5f}" for axis, value in zip("xyz", vector, strict=True))
    yield f"\n{record['reference']} dipole{about}, debye: {math.hypot(*vector):.5f} ({parts})"


def by_atom(record: Record, names: list[str], rows: Any, decimals: int) -> Iterator[str]:
    yield "Atom    " + "".join(f"{name:>14}" for name in names)
    for k, (symbol, row) in enumerate(zip(record["symbols"], rows, strict=True), start=1):
        cells = (
            f" {value:z13.{decimals}f}" if isinstance(value, float) else f"{value or '':>14}" for value in row
        )
        yield f"{k:4} {symbol:<3}{''.join(cells)}".rstrip()


def at_nuclei(record: Record) -> Iterator[str]:
    changed, densities = ", with their picture change" * record["x2c"], record["density_at_nuclei"]
    yield f"\n{record['reference']} density and principal field gradients at the nuclei{changed}, atomic units"
    gradients = zip(*record["field_gradient_principal"], strict=True)
    rows = zip(densities or [None] * len(record["symbols"]), *gradients, strict=True)
    yield from by_atom(record, ["density", "V_aa", "V_bb", "V_cc"], rows, 5)
    if densities is None:
        yield "The density at a point nucleus is not available after X2C; use --nucleus gaussian"
    yield "\nQuadrupole couplings, MHz"
    found = zip(
        *(record[f"quadrupole_{key}"] for key in ("isotopes", "coupling_mhz", "asymmetry")), strict=True
    )
    lines = [row if row[0] else ["  no isotope with a quadrupole moment"] for row in found]
    yield from by_atom(record, ["isotope", "eQq/h", "asymmetry"], lines, 4)
    if "hyperfine_mhz" in record:
        yield (
            "\nHyperfine couplings, MHz: Fermi contact, and the principal values of the spin dipole"
            + ", each with its orbital term" * record["spin_orbit"]
        )
        found = zip(
            *(record[f"hyperfine_{key}"] for key in ("isotopes", "isotropic_mhz", "dipolar_principal_mhz")),
            strict=True,
        )
        lines = [
            [name, contact, *dipolar] if name else ["  no magnetic isotope"]
            for name, contact, dipolar in found
        ]
        yield from by_atom(record, ["isotope", "isotropic", "T_aa", "T_bb", "T_cc"], lines, 3)


def shielding(record: Record) -> Iterator[str]:
    if record["giao"]:
        yield f"\n{record['reference']} NMR shielding with gauge-including orbitals, ppm"
    else:
        origin = ", ".join(f"{value:z.4f}" for value in record["gauge_origin"])
        yield f"\nRHF NMR shielding, ppm. It depends on the common gauge origin, here ({origin}) bohr"
    columns = {
        "isotropic": record["shielding_isotropic_ppm"],
        "anisotropy": record["shielding_anisotropy_ppm"],
    }
    if "chemical_shift_ppm" in record:
        columns["shift"] = record["chemical_shift_ppm"]
    yield from by_atom(record, list(columns), zip(*columns.values(), strict=True), 3)
    if any(len(own["atoms"]) > 1 for own in record.get("equivalent_nuclei", ())):
        yield "\nAveraged over equivalent nuclei, ppm"
        yield f"{'Nuclei':<8}{'isotropic':>14}{'spread':>14}{'shift' * ('shift' in columns):>14}  atoms"
        for own in record["equivalent_nuclei"]:
            shift = "" if own["shift_ppm"] is None else f"{own['shift_ppm']:z.3f}"
            yield (
                f"{len(own['atoms']):4} {own['symbol']:<3}{own['shielding_ppm']:z14.3f}{own['spread_ppm']:14.3f}"
                f"{shift:>14}  {','.join(str(k + 1) for k in own['atoms'])}"
            )


def mossbauer(record: Record) -> Iterator[str]:
    yield "\nMossbauer nuclei: the density in electrons per bohr^3, and the quadrupole splitting in mm/s"
    yield f"Atom{'isotope':>10}{'density':>18}{'splitting':>14}{'asymmetry':>14}"
    for own in record["mossbauer"]:
        numbers = f"{own['density']:18.4f}{own['quadrupole_splitting_mm_s']:z14.4f}{own['asymmetry']:14.4f}"
        yield f"{own['atom'] + 1:4}{own['isotope']:>10}{numbers}"


def spin_spin(record: Record) -> Iterator[str]:
    yield f"\n{record['reference']} isotropic spin-spin couplings: J in Hz, and the reduced K in 1e19 T^2/J"
    yield f"{'Atoms':>9}{'isotopes':>16}{'J':>14}{'K':>14}"
    for own in record["spin_spin"]:
        names = "-".join(
            name or record["symbols"][k] for name, k in zip(own["isotopes"], own["atoms"], strict=True)
        )
        hertz = "no isotope" if own["isotropic_hz"] is None else f"{own['isotropic_hz']:z.3f}"
        yield f"{own['atoms'][0] + 1:4} {own['atoms'][1] + 1:4}{names:>16}{hertz:>14}{own['reduced_1e19_t2_j']:z14.4f}"


def g_tensor(record: Record) -> Iterator[str]:
    order = "from two components" if record["spin_orbit"] else "to first order in spin-orbit coupling"
    yield f"\n{record['reference']} g-tensor, {order}: isotropic {sum(record['g_principal']) / 3:.6f}"
    yield f"{'principal':>12}  axis"
    for value, axis in zip(record["g_principal"], record["g_axes"], strict=True):
        yield f"{value:12.6f}" + "".join(f"{own:z9.4f}" for own in axis)


def polarizability(record: Record) -> Iterator[str]:
    yield f"\n{record['reference']} polarisability, atomic units"
    yield "".join(f"{name:>14}" for name in ("frequency", "isotropic", "anisotropy", "xx", "yy", "zz"))
    for own in record["polarizability"]:
        values = own["isotropic"], own["anisotropy"], *(own["tensor"][k][k] for k in range(3))
        yield f"{own['frequency']:14.6f}" + "".join(f"{value:z14.4f}" for value in values)
