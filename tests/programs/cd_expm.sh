# cd_expm against SciPy's norm, and against SLEPc's krylov entry by entry.
. "$(dirname "$0")/checks.bash"

for ranks in 1 3; do
  solve $ranks cd_expm -m 200 -pe 50
  expect_near "$(summary norm)" $CD_200_NORM 1e-6
  expect_near "$(summary 'error bound')" 0 1e-6
  expect_line out.txt '^size +40000 \(199200 nonzeros\)$'
  expect_line out.txt "^ranks +$ranks$"
  expect_line out.txt '^solver +art '
  expect_line out.txt '^products +[1-9][0-9]*$'
  expect_line out.txt '^cycles +[1-9][0-9]*$'
  expect_line out.txt '^norm +0\.[0-9]{12}$'
  expect_line out.txt '^time +[0-9.]+ s$'
  ! grep -q $'\r' out.txt || fail "progress was written to a file"
done

# One cycle of krylov at length 20 takes 20 products.
solve 1 cd_expm -m 30 -t 0.5 -mfn_type krylov -mfn_ncv 20 -mfn_tol 1e-11 -view_solution binary:krylov.bin
expect_near "$(summary products)" "20 * $(summary cycles)" 0

# Four ranks are the fewest that cut the grid both ways, which makes PETSc's ordering differ from the natural one.
solve 4 cd_expm -m 30 -t 0.5 -mfn_tol 1e-9 -view_solution binary:art.bin
expect_near "$($PYTHON "$(dirname "$0")/solution_files.py" distance krylov.bin art.bin)" 0 1e-9
