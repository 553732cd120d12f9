/* Statuses, and little-endian numbers in a message's body. docs/board-link.md gives the layouts. */
#ifndef MESSAGE_H
#define MESSAGE_H

#include "hal.h"

typedef enum {
    OK = 0x80,
    STARTED,
    WRONG_VERSION,
    NO_SESSION,
    MALFORMED,
    UNSUPPORTED,
    TOO_LARGE,
    NOT_READY,
    BAD_PACKET,
    RADIO_TIMEOUT
} status;

/* Reading past the end gives zeros and sets `overrun`, so a caller checks once, after its last read. */
typedef struct {
    const uint8_t *next;
    uint32_t left;
    bool overrun;
} reader;

static inline const uint8_t *read_bytes(reader *in, uint32_t count)
{
    const uint8_t *start = in->next;
    if (count > in->left) {
        in->overrun = true;
        count = in->left;
    }
    in->next += count;
    in->left -= count;
    return start;
}

static inline uint32_t get_number(const uint8_t *at, uint32_t size)
{
    uint32_t value = 0;
    while (size--)
        value = value << 8 | at[size];
    return value;
}

static inline uint32_t read_number(reader *in, uint32_t size)
{
    const uint8_t *at = read_bytes(in, size);
    return in->overrun ? 0 : get_number(at, size);
}

static inline int8_t read_signed_byte(reader *in)
{
    return (int8_t)((int32_t)(read_number(in, 1) ^ 0x80u) - 0x80);
}

static inline bool offers_level(const hal_identity *board, int8_t level_dbm)
{
    for (uint32_t index = 0; index < board->level_count; index++)
        if (board->levels_dbm[index] == level_dbm)
            return true;
    return false;
}

/* The writers return the place after what they wrote. */
static inline uint8_t *put_number(uint8_t *at, uint32_t value, uint32_t size)
{
    for (; size; size--, value >>= 8)
        *at++ = (uint8_t)value;
    return at;
}

static inline uint8_t *put_bytes(uint8_t *at, const void *from, uint32_t count)
{
    const uint8_t *next = from;
    while (count--)
        *at++ = *next++;
    return at;
}

#endif
