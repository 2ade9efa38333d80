# The library exports what its headers declare and PETSc's entry point, nothing else, under a versioned soname.
. "$(dirname "$0")/../programs/checks.bash"

{
  declared_functions "$MFNART_SOURCE"/include/*.h
  echo PetscDLLibraryRegister_mfnart
} | sort > declared.txt
# Some linkers export their own marks of the sections' ends.
nm -D --defined-only "$MFNART_LIBRARY" | awk '$3 !~ /^(_init|_fini|_edata|_end|__bss_start)$/ { print $3 }' | sort > exported.txt
diff declared.txt exported.txt || fail "declared (<) and exported (>) symbols differ"

readelf -d "$MFNART_LIBRARY" > dynamic.txt
expect_line dynamic.txt 'SONAME.*\[libmfnart\.so\.[0-9]+\]'
expect_line dynamic.txt 'NEEDED.*libslepc'
expect_line dynamic.txt 'NODELETE'
