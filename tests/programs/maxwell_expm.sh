# maxwell_expm against the conserved energy, SLEPc's expokit, and SciPy's norm.
. "$(dirname "$0")/checks.bash"

solve 1 maxwell_expm -m 9 -mfn_type expokit -mfn_tol 1e-12 -view_solution binary:expokit.bin
solve 3 maxwell_expm -m 9 -mfn_tol 1e-9 -view_solution binary:art.bin
expect_line out.txt '^size +6000 '
expect_near "$(summary 'energy drift')" 0 1e-8
expect_near "$($PYTHON "$(dirname "$0")/solution_files.py" distance expokit.bin art.bin)" 0 1e-8

# The paper's mesh.
solve 2 maxwell_expm
expect_line out.txt '^size +413526 '
expect_near "$(summary norm)" $MAXWELL_40_NORM 1e-6
