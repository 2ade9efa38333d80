"""Large matrices that are no constant stencils. Each function returns A and b; bench_cases.py has the times.

    matrices.py NAME FOLDER

writes them there as the PETSc binary files "matrix" and "vector".
"""

import os
import sys
from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay

from petsc_binary import write_matrix, write_vector

System = tuple[Any, Any]

# Where Debian's libmetis-doc puts it.
MDUAL = "/usr/share/doc/libmetis-dev/examples/graphs/mdual.graph"


def rough(n: int) -> Any:
    """sin(j^2) for j = 1..n, which has a share of every mode."""
    return np.sin(np.square(np.linspace(1, n, n)))


def unit(n: int, index: int) -> Any:
    vector = np.zeros(n)
    vector[index] = 1
    return vector


def flows(n: int, source: Any, target: Any, rate: Any) -> Any:
    """The matrix that moves a quantity along each edge at its rate. Columns sum to zero, and repeated edges add up."""
    rate = np.broadcast_to(rate, source.shape)
    inflow = sparse.csr_matrix((rate, (target, source)), shape=(n, n))
    return inflow - sparse.diags(np.bincount(source, rate, n))


def diffusion(n: int, one: Any, other: Any, conductance: Any) -> Any:
    """Equal flows in both directions."""
    return flows(n, one, other, conductance) + flows(n, other, one, conductance)


def mdual(path: str = os.environ.get("MDUAL") or MDUAL) -> System:
    """Diffusion on a graph in METIS's format, in its own numbering. Line i lists the neighbours of vertex i."""
    if not os.path.exists(path):
        sys.exit(f"{path} is missing: install libmetis-doc, or set MDUAL to the file mdual.graph of METIS 5")
    lines = Path(path).read_text().splitlines()
    n = int(lines[0].split()[0])
    edges = np.array([(vertex, int(word)) for vertex in range(1, n + 1) for word in lines[vertex].split()]) - 1
    return flows(n, edges[:, 0], edges[:, 1], 1.0), 1 + rough(n)


def mesh_points(side: int) -> Any:
    """A grid on the unit square, as complex numbers in random order. Each point moves by up to 0.3 of a cell."""
    random = np.random.default_rng(11)
    coordinates = np.indices((side, side), float).reshape(2, -1)
    inside = (coordinates > 0) & (coordinates < side - 1)  # points on the boundary move only along it
    x, y = (coordinates + inside * random.uniform(-0.3, 0.3, coordinates.shape)) / (side - 1)
    return random.permutation(x + 1j * y)


def triangles(side: int = 700) -> System:
    """The heat equation with insulated walls, by linear elements with a lumped mass on a Delaunay mesh."""
    points = mesh_points(side)
    corner = Delaunay(np.column_stack([points.real, points.imag])).simplices
    apex, left, right = (np.roll(corner, shift, axis=1).ravel() for shift in range(3))
    # Its real part is the dot product of the two sides at the apex, and its imaginary part twice the area.
    product = (points[left] - points[apex]).conj() * (points[right] - points[apex])
    half_cotangent = product.real / abs(product.imag) / 2
    mass = np.bincount(apex, abs(product.imag) / 6)
    heat = np.exp(-30 * abs(points - (0.4 + 0.4j)) ** 2) + rough(len(points)) / 10
    return sparse.diags(1 / mass) @ diffusion(len(points), left, right, half_cotangent), heat


def network(n: int = 500_000) -> System:
    """Diffusion on a random graph of mean degree 10, in which the k-th largest hub has a degree like (k + 10)^-0.6."""
    random = np.random.default_rng(12)
    cumulative = np.cumsum(random.permutation(np.arange(10, n + 10) ** -0.6))
    ends = np.sort(np.searchsorted(cumulative, random.uniform(0, cumulative[-1], (2, 5 * n))), axis=0)
    one, other = np.divmod(np.unique(ends[0] * n + ends[1]), n)
    return diffusion(n, one[one < other], other[one < other], 1.0), rough(n)


def rock(side: int = 100) -> System:
    """Pressure in a cube of cells with log-normal permeabilities. Two half cells in series join each pair."""
    n = side ** 3
    resistance = 0.5 / np.random.default_rng(13).lognormal(size=n)
    cells, strides = np.arange(n), (1, side, side ** 2)
    lower = [cells[cells // stride % side < side - 1] for stride in strides]
    one, other = np.concatenate(lower), np.concatenate([cell + stride for cell, stride in zip(lower, strides)])
    return diffusion(n, one, other, 1 / (resistance[one] + resistance[other])), 1 + rough(n)


def repressilator(levels: int = 80) -> System:
    """The master equation of three proteins, each of which decays at rate 1 and represses the making of the next."""
    n = levels ** 3
    states, strides = np.arange(n), (levels ** 2, levels, 1)
    counts = [states // stride % levels for stride in strides]
    matrix = sparse.csr_matrix((n, n))
    for stride, count, repressor in zip(strides, counts, np.roll(counts, 1, axis=0)):
        fewer, more = states[count < levels - 1], states[count > 0]
        matrix += flows(n, fewer, more, 50_000 / (1000 + repressor[fewer] ** 3))
        matrix += flows(n, more, more - stride, count[more] * 1.0)
    return matrix, unit(n, levels // 4 * strides[0])


def spins(sites: int = 22) -> System:
    """H of a Heisenberg ring with the fields sin(j^2), on the states with half the spins up; b is the Neel state."""
    states = np.sort([sum(up) for up in combinations([1 << site for site in range(sites)], sites // 2)])
    n, row = len(states), np.zeros(1 << sites, int)
    row[states] = np.arange(n)
    matrix = sparse.csr_matrix((n, n))
    for site, field in enumerate(rough(sites)):
        # S_i . S_j is half of the exchange of the two spins, less a quarter.
        bond = 1 << site | 1 << (site + 1) % sites
        exchanged = np.where(np.isin(states & bond, (0, bond)), states, states ^ bond)
        matrix += sparse.csr_matrix((np.full(n, 0.5), (np.arange(n), row[exchanged])), shape=(n, n))
        matrix += sparse.diags(np.where(states & 1 << site, field, -field) / 2 - 0.25)
    return matrix, unit(n, row[sum(1 << site for site in range(0, sites, 2))])


def lindblad(levels: int = 600) -> System:
    """The density matrix of a driven, damped Kerr oscillator, row after row, from the vacuum."""
    detuning, kerr, drive, damping = -0.2, 2e-4, 3, 0.1
    photons = np.arange(levels)
    lowering = sparse.diags(np.sqrt(photons[1:]), 1)
    # rho' = K rho + rho K^H + damping a rho a^H, where K = -iH - damping a^H a / 2.
    drift = sparse.diags(-1j * (detuning + kerr * photons) * photons - damping * photons / 2)
    drift -= 1j * drive * (lowering + lowering.T)
    return sparse.kronsum(drift.conj(), drift) + damping * sparse.kron(lowering, lowering), unit(levels ** 2, 0)


def waves(side: int = 500) -> System:
    """u'' = A u on the mesh of triangles(), as one system for u and u'. A smooth hump starts at rest."""
    laplacian, _ = triangles(side)
    hump = np.exp(-300 * abs(mesh_points(side) - (0.4 + 0.4j)) ** 2)
    return sparse.bmat([[None, sparse.identity(side ** 2)], [laplacian, None]]), np.concatenate([hump, 0 * hump])


def upwind(side: int = 700) -> System:
    """A blob carried round a vortex in the unit square, by finite volumes that take each flux from upstream."""
    n, (x, y) = side ** 2, np.indices((side + 1, side + 1)) / side
    stream, cells = np.sin(np.pi * x) * np.sin(np.pi * y) / np.pi, np.arange(n).reshape(side, side)
    flux = n * np.concatenate([np.diff(stream[1:-1], axis=1).ravel(), -np.diff(stream[:, 1:-1], axis=0).ravel()])
    one, other = (np.concatenate([cells[part].ravel(), cells[:, part].ravel()]) for part in (np.s_[:-1], np.s_[1:]))
    blob = np.exp(-100 * ((x[1:, 1:] - 0.5) ** 2 + (y[1:, 1:] - 0.75) ** 2)).ravel()
    return flows(n, np.where(flux > 0, one, other), np.where(flux > 0, other, one), abs(flux)), blob


def shortcuts(n: int = 500_000) -> System:
    """Diffusion on a ring in which each node has links to the next four. One link in ten leads anywhere instead."""
    random = np.random.default_rng(14)
    one = np.repeat(np.arange(n), 4)
    step = np.where(random.random(4 * n) < 0.1, random.integers(1, n, 4 * n), np.tile(np.arange(1, 5), n))
    return diffusion(n, one, (one + step) % n, random.uniform(0.5, 1.5, 4 * n)), rough(n)


def directed(n: int = 300_000) -> System:
    """A random walk along eight links from each node, on average. They lead to the hubs of network() most often."""
    random = np.random.default_rng(15)
    cumulative = np.cumsum(random.permutation(np.arange(10, n + 10) ** -0.6))
    target = np.searchsorted(cumulative, random.uniform(0, cumulative[-1], 8 * n))
    return flows(n, random.integers(0, n, 8 * n), target, 1.0), 1 + rough(n)


GENERATORS: dict[str, Callable[[], System]] = {
    "mdual": mdual, "triangles": triangles, "network": network, "rock": rock, "repressilator": repressilator,
    "spins": spins, "lindblad": lindblad, "waves": waves, "upwind": upwind, "shortcuts": shortcuts,
    "directed": directed}


def main() -> None:
    matrix, b = GENERATORS[sys.argv[1]]()
    write_matrix(Path(sys.argv[2]) / "matrix", matrix)
    write_vector(Path(sys.argv[2]) / "vector", b)


if __name__ == "__main__":
    main()
