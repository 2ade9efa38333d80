# Time against error for exprb and PETSc's own integrators. ARGS go to runs/ts/bench.py.
.PHONY: bench-ts bench-ts-built
bench-ts:
	@$(call need-packages,$(BUILD_PACKAGES) python3-matplotlib)
	@$(MAKE) $(PARALLEL) bench-ts-built

bench-ts-built: $(BUILD)/runs/ts/allen_cahn
	$(PYTHON) runs/ts/bench.py --program $< --mpiexec '$(MPIEXEC)' $(ARGS)

# magnus beside PETSc's best integrator on the driven spin chain. ARGS go to runs/ts/spins.sh.
.PHONY: bench-magnus
bench-magnus: $(BUILD)/examples/driven_spins
	MPIEXEC='$(MPIEXEC)' bash runs/ts/spins.sh $< $(ARGS)
