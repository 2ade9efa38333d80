#!/bin/sh
# try-tool.sh WHAT COMMAND FLAGS...: prints why the command cannot do its part of the build, or nothing if it can.
# WHAT is c, zlib, fortran or python. CONDA_ENV names the conda environment that holds PETSc, if one does.
what=$1 command=$2
shift 2
scratch=$(mktemp -d) || exit
trap 'rm -rf "$scratch"' EXIT

# compiles FILE TEXT FLAGS...
compiles() {
  file=$1
  printf "$2" > "$scratch/$file"
  shift 2
  $command "$@" -c "$scratch/$file" -o "$scratch/trial.o" > "$scratch/log.txt" 2>&1
}

# fault WHAT-IS-WRONG CONDA-PACKAGE CURE-ELSEWHERE
fault() {
  [ -z "$CONDA_ENV" ] && cure=$3 || cure="add it with \`conda install -c conda-forge $2\`, or use environment.yml"
  echo "$1: $cure"
  exit
}

first_error() {
  grep -i -m 1 error "$scratch/log.txt" | sed 's/.*rror: *//'
}

case $what in
  c)
    compiles empty.c 'int i;\n' "$@" ||
      fault "$command finds no C compiler that works$(first_error | sed 's/.*/ (&)/')" c-compiler \
        'install one, or set MPICC'
    compiles petsc.c '#include <petscsys.h>\n' "$@" ||
      echo "$command cannot compile PETSc's headers ($(first_error)): set MPICC to the one that built PETSc"
    ;;
  zlib)
    compiles zlib.c '#include <zlib.h>\n' "$@" ||
      fault "expmv needs zlib, whose header was not found" zlib 'install it (zlib1g-dev, zlib-devel), or set CPPFLAGS'
    ;;
  fortran)
    [ -n "$command" ] || { echo "This PETSc was configured without Fortran"; exit; }
    compiles empty.F90 'end\n' "$@" ||
      fault "$command finds no Fortran compiler that works" fortran-compiler 'install gfortran, or set MPIFC'
    compiles slepc.F90 'use slepcmfn\nend\n' "$@" ||
      echo "$command cannot use SLEPc's Fortran module ($(first_error)): set MPIFC to the one that built PETSc"
    ;;
  python)
    $command -c 'import sys; sys.exit(sys.version_info < (3, 9))' 2> /dev/null ||
      fault "Python 3.9 or newer was not found" python 'install it, or set PYTHON'
    ;;
esac
