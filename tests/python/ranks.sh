# The package on petsc4py's objects, on one rank and on two.
. "$(dirname "$0")/package.bash"
once_only
# Debian's petsc4py goes by this variable, and one that PETSc has built lies in its lib.
export PETSC_DIR=$MFNART_PETSC PYTHONPATH=$PYTHONPATH:$MFNART_PETSC/lib
needs scipy
needs petsc4py
for ranks in 1 2; do
  launch $ranks "$PYTHON" "$MFNART_SOURCE/tests/python/ranks.py"
done
