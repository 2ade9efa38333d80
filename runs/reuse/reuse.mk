# The tables of docs/reuse.md. RECORD=1 writes them there; `make bench-reuse ARGS=-help` lists the options.
REUSE := $(BUILD)/runs/reuse/reuse

$(REUSE): $(call objects-of,$(wildcard runs/reuse/*.c)) $(LIBRARY)
	$(call link-program,$(abspath $(BUILD)/lib))

.PHONY: bench-reuse bench-reuse-built
bench-reuse:
	@$(call need-packages,$(BUILD_PACKAGES))
	@$(MAKE) $(PARALLEL) $(REUSE)
	@$(MAKE) bench-reuse-built

bench-reuse-built: $(REUSE)
	@OPENBLAS_NUM_THREADS=1 $(MPIEXEC) -n $(or $(RANKS),1) $(REUSE) $(ARGS) > $(REUSE).md; status=$$?; cat $(REUSE).md; exit $$status
	@$(if $(filter-out 0,$(RECORD)),awk -f runs/reuse/record.awk $(REUSE).md docs/reuse.md > $(REUSE).page && cp $(REUSE).page docs/reuse.md)
