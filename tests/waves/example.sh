#!/bin/bash
# The example's kinetic energies are those of the membrane's modes, and its total energy is constant.
set -euo pipefail

$MPIEXEC -n 2 "$MFNART_BUILD/examples/wave_lens" -m 16 > lens.txt
"$PYTHON" - <<'PY'
import numpy as np

m = 16
difference = np.diff(np.eye(m), axis=0)
line = difference.T @ difference
x, y = (grid.ravel() for grid in np.meshgrid(*2 * [(np.arange(m) + 0.5) / m]))
root = np.sqrt(np.where(np.hypot(x - 0.45, y - 0.5) < 0.2, 2.5, 1)) / m
squares, modes = np.linalg.eigh((np.kron(line, np.eye(m)) + np.kron(np.eye(m), line)) / np.outer(root, root))
energies = abs(squares) * (modes.T @ (root * np.exp(-1000 * x * x))) ** 2 / 2
times, kinetic, total = np.loadtxt("lens.txt", usecols=(2, 5, 7)).T
assert len(times) == 4
np.testing.assert_allclose(kinetic, np.sin(np.outer(times, np.sqrt(abs(squares)))) ** 2 @ energies, atol=1e-7)
np.testing.assert_allclose(total, energies.sum(), atol=1e-7)
PY
