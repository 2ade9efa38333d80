# All that `make run` and `make test` need, without root. See docs/install.md.
name: mfnart
channels:
  - conda-forge
dependencies:
  # For the library and the programs. slepc=*=complex* and mpich work too.
  - slepc=*=real*
  - openmpi
  - c-compiler
  - make
  - pkg-config
  - zlib
  - libzip
  # For the Fortran module.
  - fortran-compiler
  # For the Python package.
  - python
  - pip
  - scipy
  - slepc4py
  # For the tests.
  - cmake
  - git
