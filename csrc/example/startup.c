/* Starts a program on QEMU's mps2-an386, a Cortex-M4F. Files and printf reach the host by semihosting. */

#include <stdint.h>
#include <stdlib.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define FPU_FULL_ACCESS (0xFu << 20)
#define RAM_END 0x00400000u

void _start(void); /* newlib's: clears memory, calls main and exits */

static void reset(void)
{
    CPACR |= FPU_FULL_ACCESS;
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void)
{
    _Exit(EXIT_FAILURE);
}

/* The linker must place this section at address 0. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void);
} vectors = {RAM_END, reset, fault, fault};
