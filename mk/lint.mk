# Formatting and static checks. FILES narrows the C checks to some files.
LINT_PACKAGES := clang-format clang-tidy flake8 mypy python3-dev python3-numpy
lint_roots    := $(wildcard include src tools examples tests runs mk docs fortran python)
FILES         ?= $(sort $(shell find $(lint_roots) -name '*.[ch]'))
PYTHON_FILES   = $(sort $(shell find $(lint_roots) -name '*.py'))

TIDY_FLAGS = -std=gnu11 -Wall -Wextra $(INCLUDES) -isystem $(python_include) \
             $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(MPICC) -show 2>/dev/null)))

.PHONY: lint lint-packages format check-format check-includes tidy flake8 mypy
lint: lint-packages
	@$(MAKE) check-format check-includes tidy flake8 mypy

lint-packages:
	@$(call need-packages,$(BUILD_PACKAGES) $(LINT_PACKAGES))

format:
	@clang-format -i $(FILES)

check-format:
	@clang-format --dry-run --Werror $(FILES)

check-includes:
	@$(PYTHON) mk/check_includes.py

tidy: have-petsc
	@printf '%s\n' $(filter %.c,$(FILES)) | \
	  xargs -P $(JOBS) -I{} clang-tidy --quiet {} -- -fno-caret-diagnostics $(TIDY_FLAGS)

flake8:
	@$(PYTHON) -m flake8 $(PYTHON_FILES)

# Scripts import their neighbours, and names repeat between directories, so each directory is checked apart.
mypy:
	@status=0; for directory in $(sort $(dir $(filter-out tests/%,$(PYTHON_FILES)))); do \
	  MYPYPATH=runs:python $(PYTHON) -m mypy --no-error-summary $$directory*.py* || status=1; \
	done; exit $$status
