# Builds a program around the kernel's plain files, for a Cortex-M4F. `make run` runs it under QEMU.

include cortex-m4.mk

MAIN ?= main.c
OUT ?= ../../build/example
CC := arm-none-eabi-gcc
KERNEL := $(wildcard ../fit/*.c)
OPTIMISE ?= -O2
CFLAGS := $(M4_CFLAGS) $(OPTIMISE) -DZM_SINGLE -I../fit -fno-math-errno -ffunction-sections -Wall -Wextra -Werror

.PHONY: run

# With -icount the emulated clock counts instructions, so every run is the same.
run: $(OUT)/program.elf
	cd $(OUT) && qemu-system-arm -M mps2-an386 -display none -semihosting -icount shift=0 -kernel program.elf

$(OUT)/program.elf: $(MAIN) startup.c $(KERNEL) $(wildcard ../fit/*.h)
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) $(M4_LDFLAGS) -o $@ $(filter %.c,$^) -lm

# Only what a call of zm_fit_pair draws in, from the C library too, for arm-none-eabi-size.
$(OUT)/kernel.elf: $(KERNEL) $(wildcard ../fit/*.h)
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) --specs=nano.specs -nostartfiles -Wl,--gc-sections,--entry=zm_fit_pair_single -o $@ $(KERNEL)
