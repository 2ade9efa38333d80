"""The norm of exp(tA) b for the paper's problems, from their equations and SciPy alone.

    reference_norms.py cd M PECLET T | maxwell M T
"""
import sys

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


def kron(*factors):
    return factors[0] if len(factors) == 1 else sparse.kron(factors[0], kron(*factors[1:]), format="csr")


def difference(cells):
    """From the inner nodes of a line to its cells."""
    return sparse.eye(cells, cells - 1) - sparse.eye(cells, cells - 1, -1)


def convection_diffusion(m, peclet):
    """h^2 times the operator of examples/problems/convection_diffusion.c, as -G' D G plus a skew part."""
    h, step, same = 1 / (m + 1), difference(m + 1), sparse.identity(m)
    nodes, faces = np.arange(1, m + 1) / (m + 1), np.arange(.5, m + 1) / (m + 1)
    matrix = 0
    for axis, gradient in enumerate([kron(step, same), kron(same, step)]):
        x, y = (c.ravel() for c in np.meshgrid(*[(faces, nodes), (nodes, faces)][axis], indexing="ij"))
        diffusion = np.where(np.maximum(abs(x - .5), abs(y - .5)) <= .25, 1000, 1) / (1 + axis)
        advection = abs(gradient).T @ sparse.diags([x + y, x - y][axis] * h / 2) @ gradient
        matrix = matrix - gradient.T @ sparse.diags(diffusion) @ gradient - peclet * (advection - advection.T) / 2
    return matrix, np.outer(*[np.sin(np.pi * nodes)] * 2).ravel()


def maxwell(m):
    """E on the inner edges and H on the inner faces of Yee's grid, as in examples/problems/maxwell.c."""
    h = 12.1 / m
    nodes, cells = np.arange(1, m) * h - 6.05, np.arange(.5, m) * h - 6.05
    curl, permittivity, source = [[None] * 3 for _ in range(3)], [], []
    for edge in range(3):
        for face in {0, 1, 2} - {edge}:
            factors = [sparse.identity(m - 1)] * 3
            factors[edge], factors[3 - edge - face] = sparse.identity(m), difference(m)
            curl[face][edge] = kron(*factors) / h * (1 if edge == (face + 2) % 3 else -1)
        at = np.array(np.meshgrid(*[cells if axis == edge else nodes for axis in range(3)], indexing="ij"))
        in_void = np.linalg.norm(at - 3.03 * np.round(at / 3.03), axis=0) <= 1.4
        permittivity.append(np.where((abs(at) <= 4.55).all(axis=0) & ~in_void, 5, 1).ravel())
        source.append(np.zeros(at.shape[1:]))
        source[-1][tuple(m // 2 - (axis != edge) for axis in range(3))] = edge < 2
    curl = sparse.bmat(curl)
    matrix = sparse.bmat([[None, -curl], [sparse.diags(1 / np.concatenate(permittivity)) @ curl.T, None]])
    return matrix, np.concatenate([np.zeros(curl.shape[0]), *map(np.ravel, source)])


if __name__ == "__main__":
    name, mesh, *parameters, time = sys.argv[1:]
    A, b = {"cd": convection_diffusion, "maxwell": maxwell}[name](int(mesh), *map(float, parameters))
    print(f"{np.linalg.norm(expm_multiply(float(time) * A.tocsr(), b)) / np.linalg.norm(b):.12f}")
