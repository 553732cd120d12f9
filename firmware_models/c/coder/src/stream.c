#include "stream.h"

static uint64_t next_word(stream *random)
{
    uint64_t z = *random += 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

void stream_bits(stream *random, uint8_t *out, uint32_t count)
{
    uint32_t size = (count + 7) / 8;
    uint64_t word = 0;
    for (uint32_t at = 0; at < size; at++) {
        word = at % 8 ? word >> 8 : next_word(random);
        out[at] = (uint8_t)word;
    }
    if (count % 8)
        out[size - 1] &= (uint8_t)((1u << count % 8) - 1);
}

/* The top 53 bits as a fraction, times `limit`. The emulator rounds that product to a double before taking
 * the floor, which differs from this exact floor in fewer than `limit` of 2^53 draws. */
uint32_t stream_below(stream *random, uint32_t limit)
{
    uint64_t word = next_word(random);
    uint64_t low = (word & 0xFFFFF800u) * limit >> 32;
    return (uint32_t)(((word >> 32) * limit + low) >> 32);
}
