# The Fortran module. `make fortran` insists on it; `make install` and `make test` leave it out where it cannot be built.
MPIFC ?= $(call petsc-tool,fcompiler)
MPIFC := $(MPIFC)

FORTRAN_SOURCE  := $(BUILD)/obj/fortran/mfnart_fortran.F90
FORTRAN_MODULE  := $(BUILD)/obj/fortran/mfnart_fortran.mod
FORTRAN_LIBRARY := $(BUILD)/lib/libmfnart_fortran.a

# The trial takes a moment, so only the goals that need its answer make it.
ifneq ($(filter fortran install test-built,$(MAKECMDGOALS)),)
  FORTRAN_FAULT := $(or $(PETSC_FAULT),$(call tool-fault,fortran,$(MPIFC)),$(call tool-fault,python,$(PYTHON)))
endif
FORTRAN_IF_POSSIBLE := $(if $(FORTRAN_FAULT),,$(FORTRAN_LIBRARY))

# These are gfortran's. PETSc's older kinds equal C's, but are not named after them.
FORTRAN_WARNINGS := $(if $(WERROR),-Wall -Wextra -Werror -Wno-c-binding-type)

.PHONY: fortran
fortran: $(FORTRAN_IF_POSSIBLE) $(if $(FORTRAN_FAULT),,$(LIBRARY))
	@$(call stop-on,$(FORTRAN_FAULT))

$(FORTRAN_SOURCE): fortran/generate.py fortran/mfnart_fortran.F90.in $(sort $(wildcard include/*.h))
	$(call show,GEN) $(PYTHON) $^ > $@

# Compilers agree on no flag for the module's directory, but all default to the current one.
$(FORTRAN_SOURCE:.F90=.o): $(FORTRAN_SOURCE) mk/fortran.mk
	$(call show,FC) cd $(@D) && $(MPIFC) -g -O1 -fPIC $(FORTRAN_WARNINGS) $(PETSC_CFLAGS) $(FFLAGS) -c $(<F)

$(FORTRAN_LIBRARY): $(FORTRAN_SOURCE:.F90=.o) $(call objects-of,$(wildcard fortran/*.c))
	$(call show,AR) rm -f $@; $(AR) qcs $@ $^
