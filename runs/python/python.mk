# The Python package beside SciPy, for the tables of docs/python.md, which explains the variables.
.PHONY: bench-python bench-python-built
bench-python:
	@$(call need-packages,$(BUILD_PACKAGES) $(PYTHON_PACKAGES) libmetis-doc)
	@$(MAKE) $(PARALLEL) python-built
	@$(MAKE) bench-python-built

bench-python-built:
	@PYTHONPATH=$(dir $(PACKAGE)):runs $(PYTHON) -B runs/python/beside_scipy.py $(CASES) \
	  --cache '$(or $(CACHE),build/runs-real32)' $(call runs-flag,record,RECORD) $(call runs-flag,search,RESTARTS) \
	  $(call runs-option,limit,LIMIT) $(call runs-flag,quick,QUICK)
