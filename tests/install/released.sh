# What was built or written for release 0.1.0 still runs: a program, unrebuilt, and the flags of the commands.
. "$(dirname "$0")/../programs/checks.bash"

release=$(dirname "$0")/release-0.1.0

# The program is linked against an empty stand-in with the release's soname and symbols, so that it sees nothing of
# today's tree before it runs.
declared_functions "$release"/*.h > functions.txt
sed 's/.*/void &(void) {}/' functions.txt > stand_in.c
$MPICC -shared -fPIC -Wl,-soname,libmfnart.so.0 stand_in.c -o stand_in.so
$MPICC "$release/client.c" stand_in.so $MFNART_SLEPC_FLAGS -lm -o client
rm stand_in.so

nm -D --undefined-only client | awk '{ print $2 }' | sort > called.txt
nm -D --defined-only "$MFNART_LIBRARY" | awk '{ print $3 }' | sort > exported.txt
[ -z "$(comm -23 functions.txt called.txt)" ] || fail "client.c does not call $(comm -23 functions.txt called.txt)"
[ -z "$(comm -23 functions.txt exported.txt)" ] || fail "the library lacks $(comm -23 functions.txt exported.txt)"
expect_line exported.txt '^PetscDLLibraryRegister_mfnart$'
expect_line <(readelf -d "$MFNART_LIBRARY") 'SONAME.*\[libmfnart\.so\.0\]'

for ranks in 1 2; do
  LD_LIBRARY_PATH=$(dirname "$MFNART_LIBRARY"):${LD_LIBRARY_PATH:-} expect_status 0 launch $ranks ./client
  expect_line monitor.txt 'MFN time .* basis arnoldi'
  expect_line residual.txt 'faber'
  rm monitor.txt residual.txt
done
grep '^Skipped: ' out.txt || true

# reads NAME ARGS...: the command succeeds, and uses every flag.
reads() {
  expect_status 0 launch 1 "$MFNART_BIN/$1" "${@:2}" -options_left
  expect_line out.txt 'no unused options'
}

reads cd_expm -m 8 -pe 2 -t 0.1 -view_solution binary:u.bin
reads maxwell_expm -m 4 -t 1 -view_solution binary:fields.bin

# 2 x' = -x + 1 from x(0) = 3 has x(2) = 1 + 2/e.
printf '%%%%MatrixMarket matrix array real general\n1 1\n%s\n' -1 > A.mtx
printf '%%%%MatrixMarket matrix array real general\n1 1\n%s\n' 2 > M.mtx
echo 3 > b.txt
echo 1 > g.txt
reads expmv -matrix A.mtx -mass M.mtx -vector b.txt -source g.txt -t 2 -output x.txt
expect_line x.txt '^ *1\.735758'
