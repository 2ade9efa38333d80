#!/bin/bash
# The time-stepping examples give the known answers, and -ts_view shows each integrator with its MFN.
set -euo pipefail

$MPIEXEC -n 2 "$MFNART_BUILD/examples/time_loop" -n 49 > rod.txt
"$PYTHON" - <<'PY'
import numpy as np
from scipy.linalg import expm

n = 49
A = (n + 1) ** 2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
step, u = expm(0.1 * A), np.zeros(n)
lines = open("rod.txt").readlines()
assert len(lines) == 10, lines
for line in lines:
    steady = np.linalg.solve(-A, np.full(n, 10.0 if u.max() < 1 else 0.0))
    u = steady + step @ (u - steady)
    assert abs(float(line.split()[-1]) - u.max()) < 1e-6, (line, u.max())
PY

# What is left is the error of the grid.
$MPIEXEC -n 2 "$MFNART_BUILD/examples/nonlinear_ts" -da_grid_x 400 -ts_view -ts_monitor > front.txt
cat front.txt
awk '/exact front/ { found = $NF < 2e-4 } END { exit !found }' front.txt
for words in '1 TS dt' 'type: exprb' 'order 4(3)' 'linearised with: the RHS Jacobian' 'MFN Object: (ts_exprb_)'; do
  grep -qF "$words" front.txt
done

$MPIEXEC -n 2 "$MFNART_BUILD/examples/driven_spins" -sites 6 -ts_view :spins.txt > ring.txt
awk '/drift/ { kept = $NF < 1e-8 } END { exit !kept }' ring.txt
"$PYTHON" - <<'PY'
import numpy as np
from scipy.integrate import solve_ivp

sites, printed = 6, np.loadtxt("ring.txt")
pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[-1, 0], [0, 1]]])
S = [[np.kron(np.kron(np.eye(2 ** (sites - 1 - i)), p / 2), np.eye(2 ** i)) for p in pauli] for i in range(sites)]
H = sum(sum(a @ b for a, b in zip(S[i - 1], S[i])) + np.sin((i + 1) ** 2) * S[i][2] for i in range(sites))
V = sum((-1) ** i * S[i][2] for i in range(sites))
y = solve_ivp(lambda t, y: -1j * (H + np.sin(t) * V) @ y, (0, 20), np.eye(2 ** sites, dtype=complex)[0b010101],
              "DOP853", printed[:, 0], rtol=1e-10, atol=1e-10).y
error = abs(printed[:, 1:] - abs(y.T) ** 2 @ np.array([s[2].diagonal().real for s in S]).T).max()
assert printed[-1, 0] == 20 and error < 2e-6, error
PY
for words in 'type: magnus' 'A(t) from: the declared terms' 'MFN Object: (ts_magnus_)'; do
  grep -qF "$words" spins.txt
done
