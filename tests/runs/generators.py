"""The benchmark's matrices at small sizes, against the laws that they stand for."""
from functools import reduce
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

import matrices
import petsc_binary


def close(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-10)


def check_mdual():
    Path("path.graph").write_text("3 2\n2\n1 3\n2\n")
    close(matrices.mdual("path.graph")[0].toarray(), [[-1, 1, 0], [1, -2, 1], [0, 1, -1]])


def check_triangles():
    """The slowest modes of the insulated square are 1, cos(pi x), cos(pi y) and the product of those."""
    rates = np.sort(np.linalg.eigvals(-matrices.triangles(16)[0].toarray()).real)
    assert_allclose(rates[:4] / np.pi ** 2, [0, 1, 1, 2], atol=0.03)


def check_diffusion():
    network, rock = matrices.network(300)[0].toarray(), matrices.rock(4)[0].toarray()
    for matrix in network, rock:
        close(matrix, matrix.T)
        close(matrix.sum(axis=0), 0)
    assert set(np.triu(network, 1).ravel()) == {0, 1} and 9 < -network.trace() / 300 <= 10
    assert (rock > 0).sum() == 6 * 3 * 4 * 4


def check_graphs():
    ring, walk = matrices.shortcuts(400)[0].toarray(), matrices.directed(400)[0].toarray()
    close(ring, ring.T)
    assert 0.85 < (np.diag(ring, 3) > 0).mean() < 0.95
    for matrix in ring, walk:
        close(matrix.sum(axis=0), 0)
    assert 7.9 < -walk.trace() / 400 <= 8 and walk.sum(axis=1).max() > 20


def check_repressilator():
    """From (1, 0, 0): one decay, two proteins made freely, and the second repressed."""
    matrix, b = matrices.repressilator(4)
    change = (matrix @ b).reshape(4, 4, 4)
    close([change[0, 0, 0], change[2, 0, 0], change[1, 0, 1], change[1, 1, 0]], [1, 50, 50, 50 / 1.001])
    close(matrix.sum(axis=0), 0)


def check_spins():
    sites, spin = 6, np.array([[[0, 1], [1, 0]], [[0, 1j], [-1j, 0]], [[-1, 0], [0, 1]]]) / 2

    def at(site, axis):
        return reduce(np.kron, [spin[axis] if other == site % sites else np.eye(2) for other in range(sites)][::-1])

    whole = sum(np.sin((i + 1) ** 2) * at(i, 2) + sum(at(i, axis) @ at(i + 1, axis) for axis in range(3))
                for i in range(sites))
    sector = [state for state in range(2 ** sites) if bin(state).count("1") == sites // 2]
    matrix, b = matrices.spins(sites)
    close(matrix.toarray(), whole[np.ix_(sector, sector)])
    assert sector[b.argmax()] == 0b010101


def check_lindblad():
    a, rho = np.diag(np.sqrt([1, 2, 3, 4]), 1), np.random.default_rng(0).normal(size=(5, 5))
    n = a.T @ a
    hamiltonian = 2e-4 * n @ n - 0.2 * n + 3 * (a + a.T)
    change = 1j * (rho @ hamiltonian - hamiltonian @ rho) + 0.1 * a @ rho @ a.T - 0.05 * (n @ rho + rho @ n)
    close(matrices.lindblad(5)[0] @ rho.ravel(), change.ravel())


def check_files():
    for matrix, b in matrices.rock(3), matrices.lindblad(4):
        petsc_binary.write_matrix(Path("matrix"), matrix)
        petsc_binary.write_vector(Path("vector"), b)
        close(petsc_binary.read_matrix(Path("matrix")).toarray(), matrix.toarray())
        close(petsc_binary.read_vector(Path("vector")), b)


for check in (check_mdual, check_triangles, check_diffusion, check_graphs, check_repressilator, check_spins,
              check_lindblad, check_files):
    check()
