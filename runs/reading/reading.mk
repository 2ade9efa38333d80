# The speed of expmv's Matrix Market reader; docs/expmv.md has the results.
EXPMV_STRTOD := $(BUILD)/runs/expmv-strtod

$(EXPMV_STRTOD): LDFLAGS += -Wl,--wrap=ParseReal,--defsym=__wrap_ParseReal=ParseRealWithStrtod
$(EXPMV_STRTOD): $(BUILD)/obj/runs/reading/strtod.o $(EXPMV_OBJECTS) $(LIBRARY)
	$(call link-program,$(abspath $(BUILD)/lib)) $(EXPMV_LIBS)

.PHONY: reading reading-built
reading:
	@$(call need-packages,$(BUILD_PACKAGES) python3 python3-scipy)
	@$(MAKE) $(PARALLEL) reading-built

reading-built: $(BUILD)/bin/expmv $(EXPMV_STRTOD)
	@$(PYTHON) runs/reading/compare.py --expmv $(BUILD)/bin/expmv --strtod $(EXPMV_STRTOD) $(ARGS)
