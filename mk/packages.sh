#!/bin/sh
# Installs those of the named Debian or Ubuntu packages that are missing.
# An @ in a name stands for the distribution's release of PETSc, as in libpetsc@-dev-examples.
set -eu

# Elsewhere the build itself says what it cannot find.
command -v dpkg-query >/dev/null && command -v apt-get >/dev/null || exit 0

# dpkg answers at once, but only for what is installed; apt-cache takes a second.
release() {
  { dpkg-query -W -f '${Depends}\n' libslepc-real-dev | grep . || apt-cache depends libslepc-real-dev; } 2>/dev/null |
    sed -n 's/.*libslepc-real\([0-9][0-9.]*\)-dev.*/\1/p' | head -n 1
}

# Until the package lists are fetched the release is unknown, and the name stays a pattern.
resolve() {
  case "$*" in
    *@*) echo "$*" | sed "s/@/$(release | grep . || echo '*')/g" ;;
    *) echo "$*" ;;
  esac
}

missing=
for name in "$@"; do
  dpkg-query -W -f '${db:Status-Status}\n' "$(resolve "$name")" 2>/dev/null | grep -qx installed ||
    missing="$missing $name"
done
[ -n "$missing" ] || exit 0

set -f
echo "Installing missing packages with apt-get:$(resolve "$missing")"
as_root=
if [ "$(id -u)" != 0 ]; then
  command -v sudo >/dev/null || { echo "That needs root, and there is no sudo: install them as root" >&2; exit 1; }
  as_root=sudo
fi
apt="$as_root env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300"
$apt update || echo "Some package lists could not be updated; trying with those at hand" >&2
$apt install -y --no-install-recommends $(resolve "$missing")
