# The sweep over seeded problems with known answers; `make sweep ARGS=-help` lists its options.
SWEEP := $(BUILD)/runs/sweep/sweep

$(SWEEP): $(call objects-of,$(wildcard runs/sweep/*.c)) $(KNOWN_OBJECTS) $(LIBRARY)
	$(call link-program,$(abspath $(BUILD)/lib))

.PHONY: sweep sweep-built
sweep:
	@$(call need-packages,$(BUILD_PACKAGES))
	@$(MAKE) $(PARALLEL) sweep-built

sweep-built: $(SWEEP)
	@$(MPIEXEC) -n $(or $(RANKS),1) $(SWEEP) $(ARGS)
