# The package on NumPy's and SciPy's data, without a launcher.
. "$(dirname "$0")/package.bash"
needs scipy
exec "$PYTHON" -m unittest discover -s "$MFNART_SOURCE/tests/python"
