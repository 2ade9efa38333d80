# The three beginnings on the README's first screen, taken from the page itself and checked against closed forms.
. "$(dirname "$0")/package.bash"
once_only
export OMPI_MCA_ess_singleton_isolated=1 # a lone rank starts much faster without its daemon

# lines LANGUAGE: the first block in it.
lines() {
  awk -v fence='```'"$1" '$0 == fence { on = 1; next } on && /^```/ { exit } on' "$MFNART_SOURCE/README.md" > "$1.lines"
  [ "$(wc -l < "$1.lines")" = 3 ] || fail "the README has no three lines of $1"
}

# The file holds the generator of a rotation, so that b = (1, 1) becomes (cos 2 + sin 2, cos 2 - sin 2).
lines sh
ln -s "$MFNART_BIN/expmv" .
expect_status 0 sh -e sh.lines
expect_near "$(tail -n 2 out.txt | head -n 1)" 'cos(2) + sin(2)' 1e-8
expect_near "$(tail -n 1 out.txt)" 'cos(2) - sin(2)' 1e-8

lines c
cat > rotation.c <<'END'
#include <mfnart.h>

int main(int argc, char **argv)
{
  PetscScalar columns[] = {0, -1, 1, 0}, t = 2, sum;
  Mat         A;
  Vec         b, x;
  MFN         mfn;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 2, 2, columns, &A));
  PetscCall(MatCreateVecs(A, &b, &x));
  PetscCall(VecSet(b, 1));
  PetscCall(MFNCreate(PETSC_COMM_SELF, &mfn));
  PetscCall(MFNSetOperator(mfn, A));
#include "c.lines"
  PetscCall(VecSum(x, &sum));
  printf("%.12f\n", (double)PetscRealPart(sum));
  return SlepcFinalize();
}
END
$MPICC rotation.c -I"$MFNART_SOURCE/include" "$MFNART_LIBRARY" -Wl,-rpath,"$MFNART_BUILD/lib" $MFNART_SLEPC_FLAGS -o rotation
expect_status 0 launch 1 ./rotation
expect_near "$(cat out.txt)" '2 * cos(2)' 1e-8

# At the end of a long chain, the solution is exp(-100) (I_0(100) + I_1(100)).
needs scipy
lines python
echo "from scipy.special import ive; assert abs(x[0] - ive([0, 1], 100).sum()) < 1e-13" >> python.lines
expect_status 0 "$PYTHON" python.lines
