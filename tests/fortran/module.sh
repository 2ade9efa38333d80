# The Fortran module has all that the headers declare, and passes every kind of argument.
. "$(dirname "$0")/../programs/checks.bash"
[ -z "$MFNART_SANITIZE" ] || skip "Fortran programs are built without the sanitizers"
need_fortran || exit 77

build() {
  $MPIFC -ffree-line-length-none -fcheck=bounds "$1" -I"$MFNART_BUILD/obj/fortran" -L"$MFNART_BUILD/lib" \
    -Wl,-rpath,"$MFNART_BUILD/lib" -lmfnart_fortran -lmfnart $MFNART_SLEPC_FLAGS -o "$2"
}

# The names come from the library's symbols and from a search of the headers, and not from the generator's parser.
nm -D --defined-only "$MFNART_LIBRARY" | awk '$3 ~ /^(MFN|TS)/ { print $3 }' > functions.txt
cat "$MFNART_SOURCE"/include/*.h | grep -oE '\b(MFN|TS)[A-Z_]+\b' | grep -vE '_(H|EXTERN)$|^MFN(KRYLOV|EXPOKIT)$' |
  sort -u > constants.txt
expect_line functions.txt '^MFNARTSolvePhi$'
expect_line constants.txt '^MFNART_BASIS_AUTO$'
{
  sed 's/^/use mfnart_fortran, only: /' functions.txt constants.txt
  sed "s/.*/print '(g0)', &/" constants.txt
  echo end
} > constants.F90
{
  printf '#include "%s"\n' "$MFNART_SOURCE"/include/*.h
  echo 'int main(void) {'
  sed 's/.*/printf(_Generic(&, char *: "%s\\n", default: "%d\\n"), &);/' constants.txt
  echo '}'
} > constants.c
build constants.F90 in_fortran || fail "a public function or constant has no Fortran binding"
$MPICC constants.c -I"$MFNART_SOURCE/include" $MFNART_SLEPC_FLAGS -o in_c
diff <(./in_c) <(./in_fortran) || fail "the constants of C (<) and Fortran (>) differ"

echo 'MFNART_EXTERN PetscErrorCode MFNARTNew(MFN mfn, Unheard of);' > new.h
expect_status 1 $PYTHON "$MFNART_SOURCE"/fortran/{generate.py,mfnart_fortran.F90.in} new.h
expect_line out.txt 'MFNARTNew\(\) has no Fortran binding.*Unheard of'

build "$(dirname "$0")/calls.F90" calls
for ranks in 1 2; do
  expect_status 0 launch $ranks ./calls all -malloc_dump
  expect_line out.txt '^Reached the end'
  ! grep -Eq '^\[ *[0-9]+\]' out.txt || fail "a leak: $(cat out.txt)"
done

# refuses CASE MESSAGE
refuses() {
  expect_status 0 launch 1 ./calls "$1"
  expect_line out.txt "$2"
}
refuses short 'x of MFNARTSolveTimes\(\) needs 3 entries, but has 2'
refuses uncreated 'b of MFNARTSolvePhi\(\) holds an object that was never created'
refuses range 'MFNARTSetBasis'
refuses callback '^Reached the end'
