"""Seeded random shells and points over the whole supported range, weighted toward what is hard."""

import numpy as np

import slaterint as si


def direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_shell(rng, zeta, center, max_l=5):
    kind = "b" if rng.random() < 0.2 else "slater"
    l = int(rng.integers(0, max_l + 1) if rng.random() < 0.6 else rng.integers(0, 2))
    lowest = 1 if kind == "b" else l + 1
    n = lowest if rng.random() < 0.35 else int(rng.integers(lowest, 9))
    return si.Shell(n, l, zeta, center, kind)


def widened(rng, shell, contract=False):
    """Mostly with a real n: near its limits, nearly whole, or anywhere. With `contract`, at times with more terms."""

    def real_n():
        least = max(shell.l, 0.75)
        near = [least + log_uniform(rng, 1e-3, 1), rng.integers(shell.l + 1, 8) + rng.choice([-1e-6, 1e-6])]
        return float([*near, rng.uniform(least, 8)][rng.choice(3, p=[0.4, 0.1, 0.5])])

    if contract and rng.random() < 0.3:
        zetas = np.clip([shell.zeta * log_uniform(rng, 0.2, 5) for _ in range(2)], 0.05, 1e5)
        terms = [(real_n(), zetas[0], rng.uniform(0.5, 1)), (shell.l + 1, zetas[1], rng.uniform(-0.3, 1))]
        return si.Contracted(shell.l, terms, shell.center)
    return si.Shell(real_n(), shell.l, shell.zeta, shell.center) if rng.random() < 0.75 else shell


def random_pair(seed, max_l=5, wide=False, contract=False):
    """Two shells, and points on, near, between, in line with, around and far from their centres.

    `wide` adds real n and exponents up to 1e5.
    """
    rng, top = np.random.default_rng(seed), 1e5 if wide else 1000
    zetas = [log_uniform(rng, *((0.05, top) if rng.random() < 0.5 else (0.5, 10))) for _ in range(2)]
    if rng.random() < 0.25:
        zetas[1] = (
            zetas[0] if rng.random() < 0.4 else float(np.clip(zetas[0] * rng.uniform(0.5, 2), 0.05, top))
        )
    size = 1 / min(zetas)
    distance = [
        0,
        log_uniform(rng, 1e-9, 0.1),
        log_uniform(rng, 0.1, 5),
        rng.uniform(2, 15),
        rng.uniform(15, 50),
    ]
    bond = direction(rng) * size * distance[rng.choice(5, p=[0.1, 0.15, 0.35, 0.3, 0.1])]
    start = rng.normal(size=3)
    a, b = random_shell(rng, zetas[0], start, max_l), random_shell(rng, zetas[1], start + bond, max_l)
    centers = np.array([a.center, b.center])
    tight = int(zetas[1] > zetas[0])
    points = [
        *centers,
        centers[rng.integers(2)] + direction(rng) * log_uniform(rng, 1e-9, 1e-2) * size,
        centers[tight] + direction(rng) * log_uniform(rng, 0.01, 10) / zetas[tight],
        start + bond * rng.uniform(-0.5, 1.5),
        start + bond / 2 + direction(rng) * size * rng.uniform(0, 8),
        start + direction(rng) * size * log_uniform(rng, 10, 1e6),
    ]
    if wide:
        a, b = widened(rng, a, contract), widened(rng, b, contract)
    return a, b, np.array(points)


def companions(seed, *shells):
    """For every third seed, more shells on the same centres. They will share the pair's quadrature rule."""
    rng = np.random.default_rng([seed, 1])
    if seed % 3:
        return []
    own = [shell.terms[0][1] if isinstance(shell, si.Contracted) else shell.zeta for shell in shells]
    zetas = np.clip([[zeta * log_uniform(rng, 0.03, 30) for zeta in own] for _ in range(2)], 0.05, 1000)
    return [
        random_shell(rng, z, shell.center, 3) for row in zetas for z, shell in zip(row, shells, strict=True)
    ]


def random_quartet(seed, total_l=6, wide=False):
    """Four shells, with core and diffuse exponents, on centres that are shared, nearly shared, bonded or far."""
    rng, top = np.random.default_rng([seed, 4]), 1e5 if wide else 1000
    zetas = [
        log_uniform(rng, *[(0.6, 6), (0.05, 0.6), (6, 100), (100, top)][kind])
        for kind in rng.choice(4, 4, p=[0.55, 0.15, 0.23, 0.07])
    ]
    if rng.random() < 0.2:  # all of one scale, so that even the tightest overlap
        zetas = np.clip([zetas[0] * log_uniform(rng, 0.4, 2.5) for _ in range(4)], 0.05, top)
    size, centers = 1 / np.sort(zetas)[1], [rng.normal(size=3)]
    for _ in range(3):
        distance = [0, log_uniform(rng, 1e-8, 0.1), rng.uniform(0.3, 4), rng.uniform(4, 15)]
        step = direction(rng) * size * distance[rng.choice(4, p=[0.3, 0.15, 0.45, 0.1])]
        centers.append(centers[rng.integers(len(centers))] + step)
    while True:
        shells = [
            random_shell(rng, zeta, center, 4)
            for zeta, center in zip(zetas, rng.permutation(centers), strict=True)
        ]
        if sum(shell.l for shell in shells) <= total_l:
            return [widened(rng, shell, k == 0) for k, shell in enumerate(shells)] if wide else shells


def random_fit(seed, wide=False):
    """Three shells, and auxiliary Gaussians of any l and exponent on their centres or elsewhere."""
    shells, rng = random_quartet(seed, wide=wide)[:3], np.random.default_rng(seed)
    centers = [*(shell.center for shell in shells), rng.normal(size=3)]
    return shells, [
        si.GaussianShell(l, log_uniform(rng, 3e-3, 1e5), centers[rng.integers(4)])
        for l in rng.integers(0, 7, 6)
    ]


def random_molecule(seed, atoms=3):
    """A few atoms up to chlorine at bonding distances. By seed % 5, its basis is plain, has diffuse shells, nearly
    dependent ones, real n, or contractions."""
    rng, kind = np.random.default_rng([seed, 5]), seed % 5
    symbols = [str(rng.choice(["C", "N", "O", "F", "Li", "Si", "P", "S", "Cl"]))]
    symbols += [str(symbol) for symbol in rng.choice(["H", "H", "H", "C", "O", "S"], atoms - 1)]
    places = [np.zeros(3)]
    while len(places) < atoms:
        place = places[rng.integers(len(places))] + direction(rng) * rng.uniform(1.8, 3.6)
        places += [place] if np.linalg.norm(places - place, axis=1).min() > 1.7 else []
    basis = {}
    for symbol in dict.fromkeys(symbols):
        name = "Koga-minimal" if kind == 4 else str(rng.choice(["SZ", "DZ", "TZP"][:atoms]))
        shells = si.Molecule(symbol, name).basis.shells
        own = [(s.l, s.terms) if isinstance(s, si.Contracted) else (s.n, s.l, s.zeta) for s in shells]
        if kind == 1:
            own += [(l + 1, l, log_uniform(rng, 0.1, 0.5)) for l in range(3)]
        elif kind == 2:
            own += [(n, l, zeta * (1 + log_uniform(rng, 1e-5, 1e-2))) for n, l, zeta in own[-2:]]
        elif kind == 3:
            own = [(n + rng.uniform(-0.2, 0.4), l, zeta) for n, l, zeta in own]
        basis[symbol] = own + [(3, 2, rng.uniform(1, 3))] * (kind == 4)
    return si.Molecule(list(zip(symbols, places, strict=True)), basis, "bohr")
