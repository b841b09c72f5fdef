# parasde. Any variable here can be set on the command line or in a file site.mk; see docs/install.md.
-include site.mk

BUILD ?= build
MPICC ?= mpicc
MPIRUN ?= mpirun
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
OPENMP ?= -fopenmp

# The flags $(1) of the first package among $(2) that pkg-config knows, or else $(3).
package = $(shell for name in $(2); do $(PKG_CONFIG) $(1) $$name 2>/dev/null && exit; done; echo $(3))
HDF5_PACKAGE ?= hdf5-openmpi hdf5
HDF5_CFLAGS ?= $(call package,--cflags,$(HDF5_PACKAGE))
HDF5_LIBS ?= $(call package,--libs,$(HDF5_PACKAGE),-lhdf5) -lhdf5_hl
LAPACK_CFLAGS ?= $(call package,--cflags,lapacke)
LAPACK_LIBS ?= $(call package,--libs,lapacke,-llapacke)
INIH_CFLAGS ?= $(call package,--cflags,inih)
INIH_LIBS ?= $(call package,--libs,inih,-linih)
SPRNG_CFLAGS ?=
SPRNG_LIBS ?= -lsprng
CHECK_CFLAGS ?= $(call package,--cflags,check)
CHECK_LIBS ?= $(call package,--libs,check,-lcheck)

VERSION := $(shell sed -n 's/.*PARASDE_VERSION "\(.*\)"/\1/p' include/parasde/status.h)
SONAME := libparasde.so.0

# Results have the same bits on every processor only without contraction, so CFLAGS can't undo it.
NUMERICS := -ffp-contract=off -fno-math-errno -fno-trapping-math
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
INCLUDES := -Iinclude -Isrc -D_GNU_SOURCE \
    $(patsubst -I%,-isystem %,$(HDF5_CFLAGS) $(LAPACK_CFLAGS) $(INIH_CFLAGS) $(SPRNG_CFLAGS))
COMPILE = $(MPICC) -std=c11 $(INCLUDES) $(CPPFLAGS) $(WARNINGS) $(OPENMP) -fPIC \
    -fvisibility=hidden $(CFLAGS) $(NUMERICS) $(FILE_FLAGS) -MMD -MP
LINK = $(MPICC) $(OPENMP) $(CFLAGS) $(LDFLAGS)
LIBS := $(HDF5_LIBS) $(LAPACK_LIBS) $(INIH_LIBS) $(SPRNG_LIBS) -ldl -lm

PROGRAM_SOURCES := $(wildcard src/cli/*.c)
LIBRARY_SOURCES := $(filter-out $(PROGRAM_SOURCES),$(wildcard src/*/*.c src/*/*/*.c))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))

.PHONY: all clean
.SECONDARY:
.DELETE_ON_ERROR:
all: $(BUILD)/parasde $(BUILD)/libparasde.a $(BUILD)/libparasde.so

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -c $< -o $@

$(BUILD)/obj/src/models/%.o: FILE_FLAGS = -O3 -DPARASDE_MODEL_SYMBOL=parasde_model_$(basename $(@F))
$(BUILD)/obj/src/random/%.o $(BUILD)/obj/src/kernels/%.o $(BUILD)/obj/src/coarse/%.o: FILE_FLAGS = -O3
$(BUILD)/obj/src/fine/%.o: FILE_FLAGS = -O3

$(BUILD)/libparasde.a: $(call objects,$(LIBRARY_SOURCES))
	rm -f $@
	$(AR) qcs $@ $^

$(BUILD)/libparasde.so: $(call objects,$(LIBRARY_SOURCES))
	$(LINK) -shared -Wl,-soname,$(SONAME) $^ $(LIBS) -o $(BUILD)/$(SONAME)
	ln -sf $(SONAME) $@

$(BUILD)/parasde: $(call objects,$(PROGRAM_SOURCES)) $(BUILD)/libparasde.a
	$(LINK) $^ $(LIBS) -o $@

clean:
	rm -rf $(BUILD)

include $(sort $(wildcard tools/make/*.mk))
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
