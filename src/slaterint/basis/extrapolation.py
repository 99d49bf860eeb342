"""Correlation energies at the basis-set limit: Helgaker, Klopper, Koch and Noga, J. Chem. Phys. 106, 9639 (1997)."""

from collections.abc import Mapping

from slaterint.basis import sets
from slaterint.errors import InputError
from slaterint.runtime import checks

# At these sizes MP2 still converges more slowly than the 1/X³ that holds for both in the end.
_POWERS = {"mp2": 2.5, "ccsd": 3.0, "ccsd(t)": 3.0}
_CARDINALS = {"cc-cSTO-DZ": 2, "cc-cSTO-TZ": 3, "cc-cSTO-QZ": 4}
_EXAMPLE = "as in {'cc-cSTO-TZ': -0.2791, 'cc-cSTO-QZ': -0.2915}"


def extrapolate(energies: Mapping[str, float], method: str) -> float:
    """The limit of E(X) = E(∞) + A/X^power, from a method's correlation energies in two cc- sets, by their names.

    Add it to the Hartree-Fock energy of the larger set, which converges much faster.
    """
    power = _POWERS[checks.choice("method", str(method).lower(), tuple(_POWERS))]
    if not isinstance(energies, Mapping) or len(energies) != 2:
        raise InputError(f"extrapolate needs the correlation energies of two sets, {_EXAMPLE}")
    found, prefixes = {}, set()
    for given, energy in energies.items():
        if (name := sets.parse_name(given)) is None or name.base not in _CARDINALS:
            raise InputError(f"only the sets {', '.join(_CARDINALS)} converge regularly, not {given!r:.80}")
        found[_CARDINALS[name.base]] = checks.number(f"the correlation energy in {name}", energy, -1e6, 1e6)
        prefixes.add((name.aug, name.core))
    if len(found) != 2 or len(prefixes) != 1:
        raise InputError(f"the two sets must differ in size, and in nothing else, {_EXAMPLE}")
    (x, small), (y, large) = sorted(found.items())
    return (y**power * large - x**power * small) / (y**power - x**power)
