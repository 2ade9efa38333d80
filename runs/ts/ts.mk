# Time against error for exprb and PETSc's own integrators. ARGS go to runs/ts/bench.py.
.PHONY: bench-ts bench-ts-built
bench-ts:
	@$(call need-packages,$(BUILD_PACKAGES) python3-matplotlib)
	@$(MAKE) $(PARALLEL) bench-ts-built

bench-ts-built: $(BUILD)/runs/ts/allen_cahn
	$(PYTHON) runs/ts/bench.py --program $< --mpiexec '$(MPIEXEC)' $(ARGS)

# magnus beside PETSc's best integrators. It needs complex scalars. RECORD=1 rewrites the table and the picture.
.PHONY: bench-magnus bench-magnus-built
bench-magnus:
	$(if $(filter complex,$(SCALAR)),,$(error bench-magnus needs complex scalars; give FLAVOR=complex))
	@$(call need-packages,$(RUNS_PACKAGES))
	@$(MAKE) $(PARALLEL) bench-magnus-built

bench-magnus-built: $(BUILD)/runs/ts/driven $(BUILD)/examples/driven_spins
	@$(RUNS_PYTHON) runs/driven.py --program $< --example $(word 2,$^) --mpiexec '$(MPIEXEC)' \
	  $(call runs-flag,record,RECORD) $(call runs-option,cases,CASES)
