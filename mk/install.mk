# Installing and packing. The programs find the library at ../lib, so an installation needs nothing of this tree.
PREFIX ?= /usr/local
# A shell expands the ~ of PREFIX=~/dir only if it is bash.
prefix      := $(abspath $(patsubst ~/%,$(HOME)/%,$(PREFIX)))
destination := $(DESTDIR)$(prefix)
DIST        := mfnart-$(VERSION)
DIST_FILES  := $(wildcard Makefile *.md LICENSE CITATION.cff .ci .clang-format .clang-tidy .flake8 .gitignore \
                          mypy.ini environment.yml pyproject.toml docs examples fortran include mk python runs src tests tools)

install-pc = sed -e 's|@PREFIX@|$(prefix)|' -e 's|@VERSION@|$(VERSION)|' -e 's|@MPICC@|$(MPICC)|' -e 's|@MPIFC@|$(MPIFC)|' \
               -e 's|@PETSC_CFLAGS@|$(PETSC_CFLAGS)|' -e 's|@PETSC_LIBS@|$(PETSC_RPATH) $(PETSC_LIBS)|' \
               mk/$1.pc.in > '$(destination)/lib/pkgconfig/$1.pc' && chmod 644 '$(destination)/lib/pkgconfig/$1.pc'

.PHONY: install uninstall dist
install: programs $(FORTRAN_IF_POSSIBLE)
	@mkdir -p '$(destination)/bin' '$(destination)/include' '$(destination)/lib/pkgconfig'
	@install -m 644 include/*.h '$(destination)/include'
	@install -m 755 $(LIBRARY).$(VERSION) '$(destination)/lib'
	@cp -Pf $(LIBRARY) $(BUILD)/lib/$(SONAME) '$(destination)/lib'
	@install -m 755 $(PROGRAMS) '$(destination)/bin'
	@$(call install-pc,mfnart)
ifeq ($(FORTRAN_FAULT),)
	@install -m 644 $(FORTRAN_MODULE) '$(destination)/include'
	@install -m 644 $(FORTRAN_LIBRARY) '$(destination)/lib'
	@$(call install-pc,mfnart_fortran)
else
	$(info The Fortran module is left out. $(FORTRAN_FAULT))
endif
	@echo 'Installed mfnart $(VERSION) in $(destination)'

uninstall:
	rm -f $(foreach file,$(wildcard include/*.h) $(addprefix bin/,$(PROGRAM_NAMES)) lib/pkgconfig/mfnart.pc \
	  lib/libmfnart.so lib/$(SONAME) lib/libmfnart.so.$(VERSION) \
	  include/mfnart_fortran.mod lib/libmfnart_fortran.a lib/pkgconfig/mfnart_fortran.pc,'$(destination)/$(file)')

# In a clone, git knows which files are sources.
dist:
	@{ [ -e .git ] && git ls-files || printf '%s\n' $(DIST_FILES); } | \
	  tar -czf $(DIST).tar.gz --exclude=__pycache__ --owner=0 --group=0 --transform 's|^|$(DIST)/|S' -T -
	@echo 'Wrote $(DIST).tar.gz'
