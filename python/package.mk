# The Python package. `make python` leaves it, importable, in $(PACKAGE); backend.py packs that for pip.
PACKAGE ?= $(BUILD)/python/mfnart
# A library that is built already, from these sources and for this PETSc, saves compiling one.
PACKAGE_LIBRARY ?= $(LIBRARY)

PYTHON_PACKAGES := python3 python3-dev python3-scipy
CORE_OBJECTS    := $(call objects-of,$(call sources-in,python/core))
PACKAGE_FILES   := $(wildcard python/mfnart/*.py python/mfnart/*.pyi python/mfnart/py.typed)
python_include   = $(shell '$(PYTHON)' -c 'import sysconfig; print(sysconfig.get_path("include"))')

$(CORE_OBJECTS): private INCLUDES = -Iinclude $(patsubst -I%,-isystem %,$(PETSC_CFLAGS)) -isystem '$(python_include)'
$(call objects-of,python/core/entries.c): OPTIMIZE := -O3
$(CORE_OBJECTS): | have-python-headers

$(PACKAGE)/_core.abi3.so: $(CORE_OBJECTS) $(PACKAGE_LIBRARY) $(PACKAGE_FILES)
	@rm -rf $(@D); mkdir -p $(@D)
	@cp $(PACKAGE_FILES) $(@D); cp -L $(PACKAGE_LIBRARY) $(@D)/$(SONAME)
	$(call show,LINK) $(LINK) -shared $(@D)/$(SONAME) -Wl,-rpath,'$$ORIGIN' $(LIBS)

.PHONY: python python-built have-python-headers
python: have-petsc have-python-headers
	@$(MAKE) $(PARALLEL) python-built

python-built: $(PACKAGE)/_core.abi3.so

have-python-headers:
	@[ -f '$(python_include)/Python.h' ] || \
	  { echo "Python.h is not in $(python_include): install Python's headers (on Debian, python3-dev)" >&2; exit 1; }

TEST_PACKAGES += $(PYTHON_PACKAGES) python3-pip git
test-built: $(if $(filter tests/python/%,$(TEST_SCRIPTS)),python-built)
