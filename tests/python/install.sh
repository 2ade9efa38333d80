# pip installs the package from the tree, and from a git URL of what the source archive holds. It needs no network.
. "$(dirname "$0")/package.bash"
once_only
needs pip
needs numpy
export PYTHONPATH=${PYTHONPATH#*:}
pip=("$PYTHON" -m pip --isolated --disable-pip-version-check --no-cache-dir)
offline=(--no-index --no-deps --no-build-isolation)
version=$(sed -n 's/^#define MFNART_VERSION_[A-Z]* *//p' "$MFNART_SOURCE/include/mfnart.h" | paste -sd.)

# works FOLDER: the package there needs nothing of the tree but its PETSc.
works() {
  [ -f "$1/mfnart/py.typed" ] && [ -f "$1/mfnart-$version.dist-info/RECORD" ] || fail "$1 is incomplete"
  PYTHONPATH=$PWD/$1:$PYTHONPATH expect_status 0 "$PYTHON" -c "import mfnart
print(mfnart.__version__, *mfnart.expm_multiply([[0, 1], [0, 0]], [1, 2]).round(12))
print(*{line.split()[-1] for line in open('/proc/self/maps') if 'libmfnart' in line})"
  expect_line out.txt "^$version 3.0 2.0$"
  expect_line out.txt "^[^ ]*/$1/mfnart/libmfnart[^ ]*$"
}

expect_status 0 "${pip[@]}" install "${offline[@]}" --target from-tree "$MFNART_SOURCE/python"
works from-tree

PYTHONPATH=$MFNART_SOURCE/python "$PYTHON" -c "import backend; backend.build_sdist('.')"
tar -xzf "mfnart-$version.tar.gz"
diff -r "$MFNART_SOURCE/src" "mfnart-$version/src" || fail "the archive lacks sources"
command -v git > /dev/null || { echo "Skipped: the git URL, for want of git"; exit; }
git=(git -C "mfnart-$version" -c user.name=test -c user.email=test@example.org -c commit.gpgsign=false)
"${git[@]}" init -q
"${git[@]}" add .
"${git[@]}" commit -qm "The source archive"
# The library is the one that has been built already.
expect_status 0 "${pip[@]}" install "${offline[@]}" --target from-git --config-settings PACKAGE_LIBRARY="$MFNART_LIBRARY" \
  "git+file://$PWD/mfnart-$version"
works from-git
