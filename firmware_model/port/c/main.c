/* Grades the ADC's samples, and sends them on in `patch` frames for `patchsqi monitor`.
 *
 * Call on_adc from the ADC's interrupt, 512 times a second, and define the three board_ functions.
 * The interrupt only fills a queue. The main loop grades, because closing a second takes a while.
 * A build for your own converter takes its samples at its rate, and sends no frames.
 */
#include "patchsqi.h"

#define BLOCK 32u /* sample times in a frame: sixteen frames a second fit 19,200 baud */
#define QUEUE 4u  /* blocks that may wait for the main loop; a power of two */

#ifdef PATCHSQI_RAW_RATE_HZ
typedef int32_t sample;
#define PUSH patchsqi_push_raw
#define IS_READING(count) true
#else
typedef uint16_t sample;
#define PUSH patchsqi_push
#define IS_READING(count) ((count) <= 0xFFFu) /* a frame has no room for a mark */
#endif

void on_adc(const sample counts[PATCHSQI_CHANNELS]);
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
    sample counts[BLOCK * PATCHSQI_CHANNELS];
} queue[QUEUE];
static volatile uint32_t written, taken; /* the interrupt writes one, the main loop the other */

/* A block with no room in the queue, or with a sample missing, is lost and becomes a gap. */
void on_adc(const sample counts[PATCHSQI_CHANNELS])
{
    static uint32_t now;
    static bool is_kept;
    uint32_t row = now % BLOCK;
    if (row == 0)
        is_kept = written - taken < QUEUE;
    for (uint32_t c = 0; is_kept && c < PATCHSQI_CHANNELS; c++) {
        queue[written % QUEUE].counts[row * PATCHSQI_CHANNELS + c] = counts[c];
        is_kept = IS_READING(counts[c]);
    }
    if (is_kept && row == BLOCK - 1) {
        queue[written % QUEUE].index = now - row;
        written = written + 1;
    }
    now++;
}

#ifdef PATCHSQI_RAW_RATE_HZ
#define send_frame(index, counts)
#else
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
#endif

static void show_reports(void)
{
    patchsqi_second_report second;
    while (patchsqi_read_second(&state, &second))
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
            sample counts[BLOCK * PATCHSQI_CHANNELS];
            for (uint32_t n = 0; n < BLOCK * PATCHSQI_CHANNELS; n++)
                counts[n] = queue[taken % QUEUE].counts[n];
            while (graded != index) {
                graded += patchsqi_gap(&state, index - graded);
                show_reports();
            }
            while (graded != index + BLOCK) {
                uint32_t done = graded - index;
                graded += PUSH(&state, &counts[done * PATCHSQI_CHANNELS], BLOCK - done);
                show_reports();
            }
            send_frame(index, counts);
        }
    }
    patchsqi_finish(&state);
    show_reports();
    return 0;
}
