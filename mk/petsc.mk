# Finds PETSc and SLEPc, and names the build directory after them.
PKG_CONFIG ?= pkg-config
OLDEST_PETSC := 3.18

debian-name.real    := -real
debian-name.complex := -complex
debian-name.int64   := 64-real
FLAVORS := real complex int64

prefix-among = $(firstword $(foreach d,$2,$(if $(wildcard $d/lib/pkgconfig/$1.pc),$d)))

ifneq ($(FLAVOR),)
  $(if $(debian-name.$(FLAVOR)),,$(error FLAVOR=$(FLAVOR) is none of: $(FLAVORS)))
  petsc_prefix := /usr/lib/petscdir/petsc$(debian-name.$(FLAVOR))
  slepc_prefix := /usr/lib/slepcdir/slepc$(debian-name.$(FLAVOR))
else ifneq ($(PETSC_DIR),)
  # An installed package has no PETSC_ARCH level, and --download-slepc puts SLEPc beside PETSc.
  petsc_prefix := $(call prefix-among,petsc,$(PETSC_DIR)/$(PETSC_ARCH) $(if $(PETSC_ARCH),,$(PETSC_DIR)))
  slepc_prefix := $(call prefix-among,slepc,$(if $(SLEPC_DIR),\
    $(SLEPC_DIR)/$(PETSC_ARCH) $(wildcard $(SLEPC_DIR)/installed-*),\
    $(petsc_prefix) $(subst petsc,slepc,$(filter /usr/lib/petsc%,$(realpath $(petsc_prefix))))))
else ifneq ($(call prefix-among,petsc,$(CONDA_PREFIX)),)
  # The system's pkg-config would find the system's PETSc, which does not go with the environment's mpicc.
  petsc_prefix := $(CONDA_PREFIX)
  slepc_prefix := $(call prefix-among,slepc,$(SLEPC_DIR) $(CONDA_PREFIX))
else
  petsc_prefix := $(shell $(PKG_CONFIG) --variable=prefix petsc 2>/dev/null)
  slepc_prefix := $(or $(SLEPC_DIR),$(shell $(PKG_CONFIG) --variable=prefix slepc 2>/dev/null))
endif
PETSC_PREFIX := $(realpath $(petsc_prefix))
SLEPC_PREFIX := $(realpath $(slepc_prefix))

# Non-empty when the user has chosen a PETSc, in which case no package is installed.
OWN_PETSC := $(if $(FLAVOR),,$(PETSC_DIR)$(filter-out /usr/lib/petscdir/%,$(PETSC_PREFIX)))

# A PETSc from conda needs its environment's compilers, whether or not that is active.
CONDA_ENV := $(if $(and $(PETSC_PREFIX),$(wildcard $(PETSC_PREFIX)/conda-meta)),$(PETSC_PREFIX))
ifneq ($(CONDA_ENV),)
  export PATH := $(CONDA_ENV)/bin:$(PATH)
endif
# Before make 4.4, $(shell) does not see what is exported.
with-path := $(if $(CONDA_ENV),PATH='$(PATH)')

PC_PATH       := $(SLEPC_PREFIX)/lib/pkgconfig:$(PETSC_PREFIX)/lib/pkgconfig
pc             = $(shell $(with-path) PKG_CONFIG_PATH='$(PC_PATH)':"$$PKG_CONFIG_PATH" $(PKG_CONFIG) $1 2>/dev/null)
PETSC_CONF    := $(wildcard $(PETSC_PREFIX)/lib/petsc/conf/petscvariables)
petsc-variable = $(if $(PETSC_CONF),$(shell sed -n 's/^$1 *= *//p' $(PETSC_CONF) | tail -n 1))

PETSC_VERSION := $(if $(PETSC_PREFIX),$(call pc,--modversion petsc))
SLEPC_VERSION := $(if $(SLEPC_PREFIX),$(call pc,--modversion slepc))
PETSC_CFLAGS  := $(filter -I%,$(call pc,--cflags slepc petsc))
comma         := ,
PETSC_LIBS    := $(call pc,--libs slepc petsc)
PETSC_RPATH   := $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(PETSC_LIBS)))
SCALAR        := $(call petsc-variable,PETSC_SCALAR)
PRECISION     := $(call petsc-variable,PETSC_PRECISION)
INDEX_BITS    := $(call petsc-variable,PETSC_INDEX_SIZE)
petsc-tool     = $(call pc,--variable=$1 petsc)
MPICC         ?= $(call petsc-tool,ccompiler)
MPICC         := $(MPICC)
MPIEXEC       ?= $(call petsc-variable,MPIEXEC)
MPIEXEC       := $(MPIEXEC)

# The Python that can import this PETSc's slepc4py.
PYTHON ?= $(firstword $(wildcard $(if $(OWN_PETSC),$(addsuffix /bin/python3,$(CONDA_ENV)),/usr/bin/python3)) python3)

# Without libzip, expmv is built all the same, and refuses .npz files. A compiler that came with the user's own PETSc,
# such as conda's, may not see the system's copy.
sees-zip    = $(shell $(with-path) $(or $(MPICC),false) $(CPPFLAGS) $(call pc,--cflags libzip) -include zip.h -E -x c /dev/null >/dev/null 2>&1 && echo yes)
ZIP_LIBS   := $(if $(if $(OWN_PETSC),$(sees-zip),yes),$(call pc,--libs libzip))
ZIP_CFLAGS := $(if $(ZIP_LIBS),-DEXPMV_HAVE_LIBZIP $(call pc,--cflags libzip))

# $(call tool-fault,what,command): why the command cannot do its part, if it cannot.
tool-fault = $(shell $(with-path) CONDA_ENV='$(CONDA_ENV)' sh mk/try-tool.sh $1 '$2' $(PETSC_CFLAGS) $(CPPFLAGS))

cure       := on Debian or Ubuntu `make run` installs it; without root, use environment.yml with conda; \
              or set PETSC_DIR, PETSC_ARCH and SLEPC_DIR
conda-cure  = add it with `conda install -c conda-forge $1`, or use environment.yml
# Debian's PETSc cannot be built with the compilers of an active conda environment.
FOREIGN_MPICC := $(if $(OWN_PETSC),,$(if $(CONDA_PREFIX),$(filter $(CONDA_PREFIX)/%,$(shell command -v $(or $(MPICC),mpicc)))))
ifneq ($(FOREIGN_MPICC),)
  PETSC_FAULT := The active conda environment's $(FOREIGN_MPICC) does not go with the system's PETSc: deactivate the \
    environment, or $(if $(FLAVOR),leave out FLAVOR,give it a PETSc with `conda install -c conda-forge slepc`)
else ifeq ($(shell $(with-path) command -v $(PKG_CONFIG)),)
  PETSC_FAULT := $(PKG_CONFIG) was not found: $(if $(CONDA_ENV),$(call conda-cure,pkg-config),install it; on Debian or \
    Ubuntu `make run` does)
else ifeq ($(PETSC_VERSION),)
  PETSC_FAULT := $(if $(OWN_PETSC),No built PETSc is in PETSC_DIR=$(PETSC_DIR) PETSC_ARCH=$(PETSC_ARCH): \
    correct or unset them,PETSc was not found: $(cure))
else ifeq ($(call pc,--atleast-version=$(OLDEST_PETSC) petsc && echo yes),)
  PETSC_FAULT := PETSc $(PETSC_VERSION) is too old: set PETSC_DIR and SLEPC_DIR to release $(OLDEST_PETSC) or newer
else ifneq ($(filter-out double,$(PRECISION)),)
  # The error bounds and the kernels are those of double precision.
  PETSC_FAULT := This PETSc has $(PRECISION) precision: set PETSC_DIR to one configured --with-precision=double
else ifeq ($(and $(SLEPC_VERSION),$(PETSC_LIBS)),)
  PETSC_FAULT := No SLEPc was found for the PETSc in $(PETSC_PREFIX): \
    $(if $(CONDA_ENV),$(call conda-cure,slepc),$(if $(OWN_PETSC),set SLEPC_DIR,$(cure)))
else ifeq ($(if $(OWN_PETSC),$(wildcard $(patsubst -L%,%/libslepc*,$(filter -L%,$(PETSC_LIBS)))),yes),)
  # The linker would take the system's SLEPc instead, which belongs to another PETSc.
  PETSC_FAULT := The SLEPc in $(SLEPC_PREFIX) is configured but not built: run make there
endif

# Whatever changes the objects changes the directory, so two builds never mix.
build_key := $(PETSC_PREFIX) $(SLEPC_PREFIX) $(PETSC_VERSION) $(SLEPC_VERSION) $(MPICC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) \
             $(ZIP_CFLAGS)
build_sum := $(shell printf '%08x' $$(echo '$(subst ',,$(build_key))' | cksum | cut -d' ' -f1))
override SANITIZE := $(filter-out 0,$(SANITIZE))
override WERROR   := $(filter-out 0,$(WERROR))
BUILD := build/$(SCALAR)$(filter 64,$(INDEX_BITS))$(if $(SANITIZE),-sanitize)$(if $(WERROR),-werror)-$(build_sum)

# A recipe that begins with $(call need-packages,...) must go on in $(MAKE), which looks for PETSc afresh.
need-packages   = $(if $(OWN_PETSC)$(FOREIGN_MPICC),:,sh mk/packages.sh $1)
flavor-packages = $(foreach f,$1,libslepc$(debian-name.$f)-dev)
BUILD_PACKAGES := gcc libc6-dev pkg-config zlib1g-dev libzip-dev libopenblas-dev $(call flavor-packages,$(or $(FLAVOR),real))

cores   := $(shell env -u OMP_NUM_THREADS nproc 2>/dev/null || echo 2)
JOBS    ?= $(if $(filter 1 2 3 4 5 6 7,$(cores)),$(cores),8)
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

# Ranks already fill the cores, and containers run as root.
export OPENBLAS_NUM_THREADS ?= 1
export OMP_NUM_THREADS ?= 1
export OMPI_ALLOW_RUN_AS_ROOT ?= 1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM ?= 1
export OMPI_MCA_rmaps_base_oversubscribe ?= 1
export PRTE_MCA_rmaps_default_mapping_policy ?= :oversubscribe

stop-on = $(if $1,$(error $1),:)

.PHONY: have-petsc info
have-petsc:
	@$(call stop-on,$(PETSC_FAULT))

# The compiler is tried once for each build directory, so that a missing tool is named before anything fails on it.
$(BUILD)/have-c $(BUILD)/have-zlib: $(BUILD)/have-%: | have-petsc
	@$(call stop-on,$(call tool-fault,$*,$(MPICC)))
	@mkdir -p $(@D); touch $@
$(BUILD)/have-zlib: | $(BUILD)/have-c

info: have-petsc
	@echo 'PETSc $(PETSC_VERSION) ($(SCALAR), $(INDEX_BITS)-bit indices): $(PETSC_PREFIX)'
	@echo 'SLEPc $(SLEPC_VERSION): $(SLEPC_PREFIX)'
	@echo 'Build directory: $(BUILD)'
