/* The example's board: QEMU's mps2-an386. SysTick plays a recording in place of an ADC.
 *
 * The frames leave by the first UART, and the firmware's own grades by the second, as CSV.
 */
#include "../patchsqi.h"

void on_adc(const uint16_t counts[PATCHSQI_CHANNELS]);
void on_tick(void);
void board_start(void);
bool board_wait(void);
void board_send(const uint8_t *bytes, uint32_t length);
void board_show(const patchsqi_second_report *second);

typedef volatile struct {
    uint32_t data, state, control, interrupts, baud_divider;
} uart;

typedef volatile struct {
    uint32_t control, reload, value;
} timer;

/* QEMU's loader puts this in the board's 16 MB of PSRAM. With no `speed`, time is not kept. */
typedef const struct {
    uint32_t length, speed;
    uint16_t counts[][PATCHSQI_CHANNELS];
} recording;

#define CLOCK_HZ 25000000u
#define FRAMES ((uart *)0x40004000u)
#define GRADES ((uart *)0x40005000u)
#define SYS_TICK ((timer *)0xE000E010u)
#define ICSR (*(volatile uint32_t *)0xE000ED04u)
#define RECORDING ((recording *)0x21000000u)

#define UART_IS_FULL 1u
#define UART_SENDS 1u
#define TICKS_INTERRUPT 7u /* on, by the core's clock */
#define TICK_NOW (1u << 26)
#define MOST_AHEAD 64u /* sample times */

static volatile uint32_t played, seen;

/* Unlike a heart, a recording can wait while a busy computer holds up the emulated core. */
void on_tick(void)
{
    uint32_t due = RECORDING->speed ? RECORDING->speed : MOST_AHEAD;
    for (; due && played < RECORDING->length && played - seen < MOST_AHEAD; due--) {
        on_adc(RECORDING->counts[played]);
        played = played + 1;
    }
}

void board_start(void)
{
    FRAMES->baud_divider = GRADES->baud_divider = CLOCK_HZ / 115200;
    FRAMES->control = GRADES->control = UART_SENDS;
    SYS_TICK->reload = CLOCK_HZ / PATCHSQI_RATE_HZ - 1;
    SYS_TICK->value = 0;
    SYS_TICK->control = TICKS_INTERRUPT;
}

bool board_wait(void)
{
    if (seen == RECORDING->length)
        return false;
    if (RECORDING->speed)
        __asm__ volatile("wfi" ::: "memory");
    else
        ICSR = TICK_NOW;
    seen = played;
    return true;
}

static void put(uart *port, uint32_t byte)
{
    while (port->state & UART_IS_FULL) {
    }
    port->data = byte;
}

void board_send(const uint8_t *bytes, uint32_t length)
{
    while (length--)
        put(FRAMES, *bytes++);
}

static void put_digits(uint32_t number)
{
    if (number >= 10)
        put_digits(number / 10);
    put(GRADES, '0' + number % 10);
}

static void put_cell(uint32_t number)
{
    put(GRADES, ',');
    put_digits(number);
}

/* t, worn, heart_rate, alert, and then each channel's score, level and cause. */
void board_show(const patchsqi_second_report *second)
{
    put_digits(second->t);
    put_cell(second->worn);
    put_cell(second->heart_rate);
    put_cell(second->alert);
    for (uint32_t c = 0; c < PATCHSQI_CHANNELS; c++) {
        put_cell(second->channel[c].score);
        put_cell(second->channel[c].level);
        put_cell(second->channel[c].cause);
    }
    put(GRADES, '\n');
}
