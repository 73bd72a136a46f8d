/* A Cortex-M's vector table, and what has to happen before main. The names come from link.ld. */
#include <stdint.h>

#define AIRCR (*(volatile uint32_t *)0xE000ED0Cu)
#define REQUEST_RESET 0x05FA0004u

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

int main(void);
void board_start(void);
void on_tick(void);
void reset(void);

/* After main, or at a fault. With -no-reboot, QEMU exits here. */
static void restart(void)
{
    AIRCR = REQUEST_RESET;
    for (;;) {
    }
}

void reset(void)
{
    const uint32_t *from = data_image;
    for (volatile uint32_t *word = data_start; word != data_end; word++)
        *word = *from++;
    for (volatile uint32_t *word = bss_start; word != bss_end; word++)
        *word = 0;
    board_start();
    main();
    restart();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*faults[5])(void), (*unused[8])(void), (*sys_tick)(void);
} vectors = {stack_top, reset, {restart, restart, restart, restart, restart}, {0}, on_tick};
