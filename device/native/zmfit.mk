# Links the kernel into a native module. device/Makefile runs it beside a copy of the sources.

MOD := zmfit
SRC := zmfit.c

# The .mpy linker has no libm, so the compiler must not call it.
CFLAGS_EXTRA := -DZM_SINGLE -DZM_FIXED_ONLY -fno-math-errno -fno-tree-loop-distribute-patterns -ffp-contract=fast

include $(MPY_DIR)/py/dynruntime.mk

# The code is loaded into the heap, and that linker keeps all it is given. Compiling the whole program at
# once drops what fit() never reaches.
$(BUILD)/zmfit.o: CFLAGS += -fwhole-program $(addprefix -include ,$(sort $(wildcard zm_*.c)))
