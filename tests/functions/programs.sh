# expmv -fn_type agrees with SciPy's dense functions, and the example's fields have the right energy.
. "$(dirname "$0")/../programs/checks.bash"
once_only

$PYTHON - <<'PY'
import os
import subprocess

import numpy as np
import scipy.io
import scipy.linalg
import scipy.sparse

A = -1.1 * np.eye(60, k=-1) + 2.1 * np.eye(60) - 0.9 * np.eye(60, k=1)
M = np.eye(60, k=-1) + 4 * np.eye(60) + np.eye(60, k=1)
for name, matrix in {"A": A, "M": M}.items():
    scipy.io.mmwrite(f"{name}.mtx", scipy.sparse.coo_matrix(matrix), precision=17)

for options, function in [("sqrt", scipy.linalg.sqrtm),
                          ("log -mass M.mtx", lambda B: scipy.linalg.logm(np.linalg.solve(M, B))),
                          ("rational -fn_rational_denominator 1,3", lambda B: np.linalg.inv(B + 3 * np.eye(60)))]:
    subprocess.run([f"{os.environ['MFNART_BIN']}/expmv", *"-matrix A.mtx -t 2,0.5 -output x.mtx -fn_type".split(),
                    *options.split()], check=True)
    for t, x in zip((2, 0.5), scipy.io.mmread("x.mtx").T):
        exact = function(t * A) @ np.ones(60)
        assert np.linalg.norm(x - exact) < 1e-8 * np.linalg.norm(exact), options
PY

refused() {
  ! "$MFNART_BIN/expmv" -matrix A.mtx "${@:2}" > out.txt 2>&1 || fail "${*:2} was not refused"
  expect_line out.txt "$1"
}
refused 'branch cut of FN sqrt' -fn_type sqrt -t -1
refused 'only -fn_type exp takes 0' -fn_type log -t 0,1
refused 'choose exp' -fn_type combine

expect_status 0 launch 2 "$MFNART_BUILD/examples/random_field" -m 30 -draws 2
[ "$(grep -c "z'z 1.000000$" out.txt)" = 2 ] || fail "wrong energies: $(cat out.txt)"
