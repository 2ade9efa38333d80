# All that `make run` and `make test` need, without root. See docs/install.md.
name: mfnart
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To build the library and the programs. For complex scalars, ask for slepc=*=complex*.
  - slepc
  - c-compiler
  - make
  - pkg-config
  - zlib
  - libzip
  # For the Fortran module.
  - fortran-compiler
  # For the Python package.
  - python
  - scipy
  - slepc4py
  - pip
  - setuptools
  - wheel
  # For the tests.
  - cmake
  - pytest
