# The second-order solve beside the first-order form and PETSc's integrators; see docs/second-order.md.
.PHONY: bench-waves bench-waves-built
bench-waves:
	@$(call need-packages,$(RUNS_PACKAGES))
	@$(MAKE) $(PARALLEL) bench-waves-built

bench-waves-built: $(BUILD)/runs/waves/measure
	@PYTHONPATH=runs $(RUNS_PYTHON) runs/waves/bench_waves.py $(RUNS_COMMON) --program $<

.PHONY: draw-waves
draw-waves: $(BUILD)/examples/wave_lens
	@PYTHONPATH=runs $(RUNS_PYTHON) runs/waves/draw_lens.py $<
