# The benchmark and the paper's results; docs/performance.md and docs/paper.md explain the variables.
MEASURE       := $(BUILD)/runs/measure
RUNS_PACKAGES := $(BUILD_PACKAGES) python3 python3-scipy python3-matplotlib

$(MEASURE): $(call objects-of,$(wildcard runs/driver/*.c)) $(PROBLEM_OBJECTS) $(filter-out %/main.o,$(EXPMV_OBJECTS)) \
            $(LIBRARY)
	$(call link-program,$(abspath $(BUILD)/lib)) $(EXPMV_LIBS)

# The variables that choose a second, complex build. Beside a PETSc of the user's own there is none unless they say so.
COMPLEX ?= $(if $(OWN_PETSC),,FLAVOR=complex)
complex_measure = $(if $(filter complex,$(SCALAR)),$(MEASURE),$(if $(COMPLEX),$(shell $(MAKE) -s $(COMPLEX) measure-path)))

runs-option = $(if $($2),--$1='$($2)')
runs-flag   = $(if $(filter-out 0,$($2)),--$1)
RUNS_COMMON = --program $(MEASURE) --cache build/runs-$(SCALAR)$(INDEX_BITS) --mpiexec '$(MPIEXEC)' \
              $(call runs-flag,record,RECORD) $(call runs-flag,verbose,V)
RUNS_PYTHON = $(PYTHON) -B

.PHONY: bench bench-built bench-docs reproduce reproduce-built measure measure-path
measure: $(MEASURE)

measure-path:
	@echo $(MEASURE)

bench:
	@$(call need-packages,$(RUNS_PACKAGES) libmetis-doc $(call flavor-packages,complex))
	@$(MAKE) $(PARALLEL) measure
	@$(if $(COMPLEX),$(MAKE) $(PARALLEL) $(COMPLEX) measure)
	@$(MAKE) bench-built

bench-built:
	@$(RUNS_PYTHON) runs/bench.py $(RUNS_COMMON) $(addprefix --complex-program=,$(complex_measure)) \
	  $(call runs-option,cases,CASES) $(call runs-option,solvers,SOLVERS) $(call runs-option,repeat,REPEAT) \
	  $(call runs-option,options,OPTIONS) $(call runs-option,matrices,MATRICES) $(call runs-option,times,TIMES) \
	  $(call runs-option,kernels,KERNELS) $(call runs-option,scipy-python,SCIPY_PYTHON)

bench-docs:
	@$(RUNS_PYTHON) runs/bench.py --docs

reproduce:
	@$(call need-packages,$(RUNS_PACKAGES))
	@$(MAKE) $(PARALLEL) reproduce-built

reproduce-built: $(MEASURE)
	@$(RUNS_PYTHON) runs/reproduce.py $(RUNS_COMMON) $(call runs-flag,full,FULL) $(call runs-flag,fresh,FRESH) \
	  $(call runs-option,rows,ROWS)

test-built: $(if $(and $(filter tests/runs/%,$(TEST_SCRIPTS)),$(filter real32,$(SCALAR)$(INDEX_BITS)$(SANITIZE))),$(MEASURE))
