/* A board for the example, whose ADC, UART and display are arrays that the test fills and reads. */
#include "patchsqi.h"

void on_adc(const uint16_t counts[PATCHSQI_CHANNELS]);
int main(void);

typedef struct {
    uint32_t samples, stall_at, stall_for, done, sent, shown;
} bench;

static bench *at;
static const uint16_t *adc;
static uint8_t *uart;

bool board_wait(void)
{
    uint32_t interrupts = at->done == at->stall_at ? at->stall_for : 1;
    if (at->done == at->samples)
        return false;
    while (interrupts--)
        on_adc(adc + PATCHSQI_CHANNELS * at->done++);
    return true;
}

void board_send(const uint8_t *bytes, uint32_t length)
{
    while (length--)
        ((volatile uint8_t *)uart)[at->sent++] = *bytes++;
}

void board_show(const patchsqi_second_report *second)
{
    volatile uint32_t *display = (uint32_t *)(at + 1) + 4 * at->shown++;
    display[0] = second->t;
    display[1] = second->channel[0].score;
    display[2] = second->channel[1].hf_noise;
    display[3] = second->channel[1].activity_cause;
}

int run_example(bench *counters, const uint16_t *samples, uint8_t *bytes)
{
    at = counters, adc = samples, uart = bytes;
    return main();
}
