/* Grades the ADC's samples, and sends them on in `patch` frames for `patchsqi monitor`.
 *
 * Call on_adc from the ADC's interrupt, 512 times a second, and define the three board_ functions.
 * The interrupt only fills a queue. The main loop grades, because closing a second takes a while.
 */
#include "patchsqi.h"

#define BLOCK 32u /* sample times in a frame: sixteen frames a second fit 19,200 baud */
#define QUEUE 4u  /* blocks that may wait for the main loop; a power of two */

void on_adc(const uint16_t counts[PATCHSQI_CHANNELS]);
bool board_wait(void); /* sleep until an interrupt; false ends the recording */
void board_send(const uint8_t *bytes, uint32_t length);
void board_show(const patchsqi_second_report *second);

/* These stand in until your own definitions replace them. */
__attribute__((weak)) bool board_wait(void) { return false; }
__attribute__((weak)) void board_send(const uint8_t *bytes, uint32_t length) { (void)bytes, (void)length; }
__attribute__((weak)) void board_show(const patchsqi_second_report *second) { (void)second; }

static patchsqi_state state;
static volatile struct {
    uint32_t index; /* of its first sample time */
    uint16_t counts[BLOCK * PATCHSQI_CHANNELS];
} queue[QUEUE];
static volatile uint32_t written, taken; /* the interrupt writes one, the main loop the other */

void on_adc(const uint16_t counts[PATCHSQI_CHANNELS])
{
    static uint32_t now;
    static bool has_room;
    uint32_t row = now % BLOCK;
    if (row == 0)
        has_room = written - taken < QUEUE; /* if not, this block is lost and becomes a gap */
    if (has_room) {
        queue[written % QUEUE].index = now - row;
        for (uint32_t c = 0; c < PATCHSQI_CHANNELS; c++)
            queue[written % QUEUE].counts[row * PATCHSQI_CHANNELS + c] = counts[c];
        if (row == BLOCK - 1)
            written = written + 1;
    }
    now++;
}

static uint8_t *put(uint8_t *at, uint32_t value, uint32_t bytes)
{
    for (; bytes; bytes--, value >>= 8)
        *at++ = (uint8_t)value;
    return at;
}

static uint32_t crc16(const uint8_t *at, const uint8_t *end)
{
    uint32_t crc = 0xFFFF;
    while (at < end) {
        crc ^= (uint32_t)*at++ << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021u : 0)) & 0xFFFF;
    }
    return crc;
}

/* A frame has two channels: the first two, or the only one twice. */
static void send_frame(uint32_t index, const uint16_t *counts)
{
    static uint8_t frame[8 + 3 * BLOCK + 2] = {0xEC, 0x51, 1, 3 * BLOCK};
    uint8_t *at = put(frame + 4, index, 4);
    for (uint32_t n = 0; n < BLOCK; n++, counts += PATCHSQI_CHANNELS)
        at = put(at, (counts[0] & 0xFFFu) | (counts[PATCHSQI_CHANNELS > 1] & 0xFFFu) << 12, 3);
    put(at, crc16(frame + 2, at), 2);
    board_send(frame, sizeof frame);
}

static void show_report(void)
{
    patchsqi_second_report second;
    if (patchsqi_read_second(&state, &second))
        board_show(&second);
}

int main(void)
{
    uint32_t graded = 0; /* sample times, gaps included */
    patchsqi_init(&state);
    while (board_wait()) {
        for (; taken != written; taken = taken + 1) {
            uint32_t index = queue[taken % QUEUE].index;
            /* The interrupt leaves this block alone until `taken` moves on. */
            const uint16_t *counts = (const uint16_t *)queue[taken % QUEUE].counts;
            while (graded != index) {
                graded += patchsqi_gap(&state, index - graded);
                show_report();
            }
            graded += patchsqi_push(&state, counts, BLOCK); /* BLOCK divides 512: it takes all */
            show_report();
            send_frame(index, counts);
        }
    }
    patchsqi_finish(&state);
    show_report();
    return 0;
}
