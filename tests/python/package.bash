# Sourced by the tests of the Python package, which make has built.
. "$MFNART_SOURCE/tests/programs/checks.bash"
[ -z "$MFNART_SANITIZE" ] || skip "Python is built without the sanitizers"
export PYTHONPATH=$MFNART_BUILD/python:${PYTHONPATH:-} PYTHONDONTWRITEBYTECODE=1

# needs MODULE: make test installs every one, except beside a PETSc of the user's own.
needs() {
  "$PYTHON" -c "import importlib.util as u; exit(not u.find_spec('$1'))" && return
  [ -n "$MFNART_OWN_PETSC" ] || [ ! -e /etc/debian_version ] || fail "$PYTHON lacks $1"
  skip "$PYTHON lacks $1"
}
