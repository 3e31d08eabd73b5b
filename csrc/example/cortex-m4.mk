# How to compile and link for the emulated Cortex-M4F, together with startup.c.

M4_CFLAGS := -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard
M4_LDFLAGS := --specs=rdimon.specs -Wl,--section-start=.vectors=0
