# `make help` lists the targets and the variables; docs/install.md explains them.
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules --no-print-directory

include mk/petsc.mk
include mk/build.mk
include mk/fortran.mk
include mk/test.mk
include python/package.mk
include mk/install.mk
include mk/lint.mk
-include runs/runs.mk
-include $(wildcard runs/*/*.mk)

NP ?= $(if $(filter 1,$(JOBS)),1,2)

.PHONY: run run-built clean help
run:
	@$(call need-packages,$(BUILD_PACKAGES))
	@$(MAKE) $(PARALLEL) run-built

run-built: all
	$(MPIEXEC) -n $(NP) ./cd_expm $(ARGS)

clean:
	rm -rf build $(TOP_LINKS) mfnart-*.tar.gz

help:
	@cat mk/help.txt
