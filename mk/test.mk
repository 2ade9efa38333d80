# The tests: programs with TEST blocks for PETSc's harness, and shell scripts.
TEST_FLAVORS  := $(or $(FLAVOR),$(FLAVORS))
TEST_PACKAGES := $(sort $(BUILD_PACKAGES) $(call flavor-packages,real $(TEST_FLAVORS))) libpetsc@-dev-examples \
                 libslepc@-dev-examples python3 python3-scipy python3-slepc4py python3-slepc4py-real \
                 python3-petsc4py-real gfortran cmake

# The scalars, or the width of indices, matter most in these. FLAVOR=complex or FLAVOR=int64 runs the others too.
default-search.complex := kernels/ useful/ balance/ bounds/ functions/closed expmv/binary mfn/contract mfn/hard mfn/mass \
                          mfn/phi ts/magnus ts/linear fortran/ python/
default-search.int64   := kernels/packed kernels/types expmv/binary balance/units contracts/linear mfn/contract fortran/

searched       = $(if $(SEARCH),$(sort $(foreach f,$1,$(foreach word,$(SEARCH),$(if $(findstring $(word),$f),$f)))),$1)
with_block    := $(shell grep -ls '^/\*TEST' tests/*/*.c)
TEST_SOURCES  := $(call searched,$(with_block))
TEST_SCRIPTS  := $(call searched,$(filter-out tests/support/%,$(wildcard tests/*/*.sh)))
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(TEST_SOURCES))
KNOWN_OBJECTS   := $(call objects-of,$(filter-out $(with_block),$(wildcard tests/useful/*.c)))
SUPPORT_OBJECTS := $(call objects-of,$(filter-out $(with_block),$(wildcard tests/support/*.c))) $(KNOWN_OBJECTS)

# The objects rather than the library, so that tests reach internal functions; an archive, so each takes what it uses.
$(BUILD)/internals.a: $(SUPPORT_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY_OBJECTS) $(filter-out %/main.o,$(EXPMV_OBJECTS)) \
                      $(BUILD)/objects.list
	$(call show,AR) rm -f $@; $(AR) qcs $@ $(filter %.o,$^)

$(TEST_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o $(BUILD)/internals.a
	$(call show,LINK) $(LINK) $(LIBS) $(EXPMV_LIBS)

TALLY := build/tally.txt

# A signal to make alone does not reach the runner, which therefore watches TOP_MAKE.
test-flavor = $(MAKE) $(PARALLEL) test-built TOP_MAKE=$$PPID FLAVOR=$1 \
              SEARCH='$(or $(SEARCH),$(if $(FLAVOR),,$(default-search.$1)))' \
              || echo "failed building or starting the tests$(if $1, ($1))" >> $(TALLY);

.PHONY: test test-packages test-built
test-packages:
	@$(call need-packages,$(TEST_PACKAGES))

test: test-packages
	@mkdir -p build; : > $(TALLY)
	@$(if $(SEARCH),:,$(MAKE) $(PARALLEL) all)
	+@$(if $(OWN_PETSC),$(call test-flavor,),$(foreach flavor,$(TEST_FLAVORS),$(call test-flavor,$(flavor))))
	@sh mk/summary.sh $(TALLY)

test-built: export MFNART_SOURCE    := $(CURDIR)
test-built: export MFNART_BUILD     := $(abspath $(BUILD))
test-built: export MFNART_BIN       := $(abspath $(BUILD)/bin)
test-built: export MFNART_LIBRARY   := $(abspath $(LIBRARY))
test-built: export MFNART_SCALAR    := $(SCALAR)
test-built: export MFNART_INDEX_BITS := $(INDEX_BITS)
test-built: export MFNART_SANITIZE  := $(SANITIZE)
test-built: export MFNART_OWN_PETSC := $(OWN_PETSC)
test-built: export MFNART_PETSC     := $(PETSC_PREFIX)
test-built: export MFNART_SLEPC     := $(SLEPC_PREFIX)
test-built: export MFNART_SLEPC_FLAGS := $(PETSC_CFLAGS) $(PETSC_RPATH) $(PETSC_LIBS)
test-built: export MPIEXEC          := $(MPIEXEC)
test-built: export MPICC            := $(MPICC)
test-built: export MPIFC            := $(MPIFC)
test-built: export MFNART_FORTRAN_FAULT := $(FORTRAN_FAULT)
test-built: export PYTHON           := $(PYTHON)
test-built: $(TEST_PROGRAMS) $(if $(TEST_SCRIPTS),programs examples) \
            $(if $(filter tests/fortran/% tests/install/%,$(TEST_SCRIPTS)),$(FORTRAN_IF_POSSIBLE)) | info
	@$(call stop-on,$(call tool-fault,python,$(PYTHON)))
	@$(PYTHON) -B mk/run_tests.py --jobs $(JOBS) $(addprefix --watch ,$(TOP_MAKE)) --tally $(TALLY) --suffix '$(SUFFIX)' \
	  $(if $(REPLACE),--replace) $(TEST_SCRIPTS) $(TEST_SOURCES)
