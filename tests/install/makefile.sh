# Staged installing, uninstalling, and what make says of an unusable PETSc.
. "$(dirname "$0")/../programs/checks.bash"
once_only

expect_status 0 make -C "$MFNART_SOURCE" install DESTDIR="$PWD/stage" PREFIX=/opt/mfnart
for file in bin/cd_expm bin/maxwell_expm bin/expmv include/mfnart.h lib/libmfnart.so; do
  [ -f "stage/opt/mfnart/$file" ] || fail "$file was not installed"
done
expect_line stage/opt/mfnart/lib/pkgconfig/mfnart.pc '^prefix=/opt/mfnart$'
touch stage/opt/mfnart/lib/another.so
expect_status 0 make -C "$MFNART_SOURCE" uninstall DESTDIR="$PWD/stage" PREFIX=/opt/mfnart
[ "$(find stage ! -type d)" = stage/opt/mfnart/lib/another.so ] || fail "uninstall left $(find stage ! -type d)"

# refuses MESSAGE VARIABLES...
refuses() {
  expect_status 2 env -i PATH="$PATH" make -C "$MFNART_SOURCE" --no-print-directory -j2 "${@:2}"
  expect_line out.txt "$1"
  [ "$(wc -l < out.txt)" = 1 ] || fail "not one line: $(cat out.txt)"
}

# pretend RELEASE: a PETSc of which only the description exists.
pretend() {
  mkdir -p "$1/lib/pkgconfig"
  printf 'Name: PETSc\nDescription: none\nVersion: %s\n' "$1" > "$1/lib/pkgconfig/petsc.pc"
}

pretend 3.9.4
pretend 3.20.1
refuses 'No built PETSc is in' PETSC_DIR="$PWD/nowhere"
refuses 'PETSc 3.9.4 is too old' PETSC_DIR="$PWD/3.9.4"
refuses 'No SLEPc was found.*set SLEPC_DIR' PETSC_DIR="$PWD/3.20.1"
printf 'Name: SLEPc\nDescription: none\nVersion: 3.20.1\nLibs: -L%s -lslepc\n' "$PWD" > 3.20.1/lib/pkgconfig/slepc.pc
refuses 'configured but not built' PETSC_DIR="$PWD/3.20.1"
mkdir -p 3.20.1/lib/petsc/conf
for precision in single __float128; do
  echo "PETSC_PRECISION = $precision" > 3.20.1/lib/petsc/conf/petscvariables
  refuses "has $precision precision.*--with-precision=double" PETSC_DIR="$PWD/3.20.1"
done
refuses 'PETSc was not found' PKG_CONFIG=true

# A conda environment, which gains one package at a time. Its mpicc is a script that fails on what is still missing.
environment=$PWD/environment
mkdir -p environment/{bin,conda-meta,lib/pkgconfig}
cat > environment/bin/mpicc <<END
#!/bin/sh
for argument; do case \$argument in *.c) [ -e "$environment/have-\${argument##*/}" ] || exit 1 ;; esac; done
END
chmod +x environment/bin/mpicc
refuses_in_environment() {
  PATH=$environment/bin:$PATH refuses "$1" CONDA_PREFIX="$environment" BUILD="$PWD/build" "${@:2}"
}
if [ -z "$MFNART_OWN_PETSC" ]; then
  refuses_in_environment "environment's .*mpicc does not go with the system's PETSc.*conda install.* slepc"
fi
printf 'ccompiler=mpicc\nName: PETSc\nDescription: none\nVersion: 3.26.0\n' > environment/lib/pkgconfig/petsc.pc
refuses_in_environment "No SLEPc was found for the PETSc in $environment: .*conda install.* slepc"
printf 'Name: SLEPc\nDescription: none\nVersion: 3.26.0\nLibs: -L%s -lslepc\n' "$environment/lib" \
  > environment/lib/pkgconfig/slepc.pc
touch environment/lib/libslepc.so
refuses_in_environment 'finds no C compiler.*conda install.* c-compiler'
refuses 'finds no C compiler.*conda install.* c-compiler' PETSC_DIR="$environment" BUILD="$PWD/build"
touch environment/have-{empty,petsc}.c
refuses_in_environment 'expmv needs zlib.*conda install.* zlib' "$PWD/build/have-zlib"
refuses_in_environment 'configured without Fortran' fortran
refuses_in_environment 'finds no Fortran compiler.*conda install.* fortran-compiler' fortran MPIFC=false
