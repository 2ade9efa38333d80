# The library and the programs. $(BUILD) is laid out like an installation, and the top level links into it.
version-part = $(shell sed -n 's/^.define MFNART_VERSION_$1 *//p' include/mfnart.h)
MAJOR   := $(call version-part,MAJOR)
VERSION := $(MAJOR).$(call version-part,MINOR).$(call version-part,PATCH)
SONAME  := libmfnart.so.$(MAJOR)

sources-in = $(sort $(shell find $1 -name '*.c' 2>/dev/null))
objects-of = $(patsubst %.c,$(BUILD)/obj/%.o,$1)

LIBRARY_OBJECTS := $(call objects-of,$(call sources-in,src))
EXPMV_OBJECTS   := $(call objects-of,$(call sources-in,tools/expmv tools/terminal))
PROBLEM_OBJECTS := $(call objects-of,$(call sources-in,examples/problems))
DRIVER_OBJECTS  := $(call objects-of,$(call sources-in,examples/driver tools/terminal))

LIBRARY       := $(BUILD)/lib/libmfnart.so
PAPER_NAMES   := $(basename $(notdir $(wildcard examples/*_expm.c)))
PROGRAM_NAMES := $(PAPER_NAMES) expmv
PROGRAMS      := $(addprefix $(BUILD)/bin/,$(PROGRAM_NAMES))
EXAMPLES      := $(patsubst %.c,$(BUILD)/%,$(filter-out %_expm.c,$(wildcard examples/*.c)))
TOP_LINKS     := libmfnart.so $(SONAME) $(PROGRAM_NAMES)

# As system headers, PETSc's raise no warnings of their own.
INCLUDES   := -Iinclude -Isrc -Itools -Iexamples -Itests $(patsubst -I%,-isystem %,$(PETSC_CFLAGS) $(ZIP_CFLAGS))
WARNINGS   := -Wall -Wextra $(if $(WERROR),-Werror)
SANITIZERS := $(if $(SANITIZE),-fsanitize=address$(comma)undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
OPTIMIZE   := -O2
$(BUILD)/obj/src/kernels/%.o $(BUILD)/obj/src/packed/%.o: OPTIMIZE := -O3
# The tools are clients of the library, and see only its public headers.
$(BUILD)/obj/tools/%.o: INCLUDES := $(filter-out -Isrc,$(INCLUDES))

show    = $(if $(V),,@echo '  $1 $(patsubst $(BUILD)/%,%,$@)';) mkdir -p $(@D);
COMPILE = $(MPICC) -std=gnu11 -g $(OPTIMIZE) -fPIC -fvisibility=hidden $(WARNINGS) $(SANITIZERS) \
          $(INCLUDES) $(CPPFLAGS) $(CFLAGS)
LINK    = $(MPICC) $(SANITIZERS) $(LDFLAGS) -o $@ $(filter %.o %.a,$^)
LIBS    = $(PETSC_RPATH) $(PETSC_LIBS) $(EXTRA_LIBS) -lm

EXPMV_LIBS := -lz $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(ZIP_LIBS))) $(ZIP_LIBS)

# PETSc's LAPACK wrappers are macros, so their callers link LAPACK themselves.
EXTRA_LIBS := $(call petsc-variable,BLASLAPACK_LIB)

# $(call link-program,dir): links with the shared library, which is looked for in dir at run time.
link-program = $(call show,LINK) $(LINK) -L$(BUILD)/lib -Wl,-rpath,'$1' -lmfnart $(LIBS)

.PHONY: all programs examples always
all: programs
	@ln -sf $(LIBRARY) $(BUILD)/lib/$(SONAME) $(PROGRAMS) .

programs: $(LIBRARY) $(PROGRAMS)
examples: $(EXAMPLES)

$(BUILD)/obj/%.o: %.c mk/build.mk | $(BUILD)/have-c
	$(call show,CC) $(COMPILE) -MD -MP -c $< -o $@

$(EXPMV_OBJECTS): | $(BUILD)/have-zlib

# Touched only when a source comes or goes, so that a removed file leaves the library too.
$(BUILD)/objects.list: always | have-petsc
	@mkdir -p $(@D); echo $(LIBRARY_OBJECTS) | cmp -s - $@ || echo $(LIBRARY_OBJECTS) > $@

# PETSc closes a -dll_append library before it runs the finalizers that the library registered: hence nodelete.
$(LIBRARY).$(VERSION): $(LIBRARY_OBJECTS) $(BUILD)/objects.list
	$(call show,LINK) $(LINK) -shared -Wl,-soname,$(SONAME) -Wl,-z,nodelete -Wl,-z,defs $(LIBS)

$(LIBRARY): $(LIBRARY).$(VERSION)
	@ln -sf $(<F) $(@D)/$(SONAME); ln -sf $(SONAME) $@

$(BUILD)/bin/expmv: $(EXPMV_OBJECTS) $(LIBRARY)
	$(call link-program,$$ORIGIN/../lib) $(EXPMV_LIBS)

$(BUILD)/bin/%: $(BUILD)/obj/examples/%.o $(DRIVER_OBJECTS) $(PROBLEM_OBJECTS) $(LIBRARY)
	$(call link-program,$$ORIGIN/../lib)

$(EXAMPLES): $(BUILD)/%: $(BUILD)/obj/%.o $(PROBLEM_OBJECTS) $(LIBRARY)
	$(call link-program,$$ORIGIN/../lib)

$(BUILD)/runs/%: $(BUILD)/obj/runs/%.o $(PROBLEM_OBJECTS) $(LIBRARY)
	$(call link-program,$(abspath $(BUILD)/lib))

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
