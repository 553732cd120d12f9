#include "rlnc_private.h"

/* A Cortex-M0 multiplies only into 32 bits, and its compiler would call a library for more. */
RLNC_INLINE uint64_t long_product(uint32_t a, uint32_t b)
{
#if defined(__thumb__) && !defined(__thumb2__)
    uint32_t low = (a & 0xFFFFu) * (b & 0xFFFFu);
    uint32_t middle = (a >> 16) * (b & 0xFFFFu) + (low >> 16);
    uint32_t other = (a & 0xFFFFu) * (b >> 16) + (middle & 0xFFFFu);
    return (uint64_t)((a >> 16) * (b >> 16) + (middle >> 16) + (other >> 16)) << 32 | a * b;
#else
    return (uint64_t)a * b;
#endif
}

RLNC_INLINE uint64_t product(uint64_t a, uint64_t b)
{
    uint32_t crossed = (uint32_t)(a >> 32) * (uint32_t)b + (uint32_t)a * (uint32_t)(b >> 32);
    return long_product((uint32_t)a, (uint32_t)b) + ((uint64_t)crossed << 32);
}

uint64_t rlnc_random_word(rlnc_random *random)
{
    uint64_t z = *random += UINT64_C(0x9E3779B97F4A7C15);
    z = product(z ^ z >> 30, UINT64_C(0xBF58476D1CE4E5B9));
    z = product(z ^ z >> 27, UINT64_C(0x94D049BB133111EB));
    return z ^ z >> 31;
}

void rlnc_random_bits(rlnc_random *random, uint8_t *out, uint32_t count)
{
    for (uint8_t *end = out + (count + 7) / 8; out != end;) {
        uint64_t word = rlnc_random_word(random);
        for (uint8_t *stop = end - out > 8 ? out + 8 : end; out != stop; word >>= 8)
            *out++ = (uint8_t)word;
    }
    if (count % 8)
        out[-1] &= (uint8_t)((1u << count % 8) - 1);
}

/* The top 53 bits as a fraction, times `limit`. The emulator rounds that product to a double before taking
 * the floor, which differs from this exact floor in fewer than `limit` of 2^53 draws. */
uint32_t rlnc_random_below(rlnc_random *random, uint32_t limit)
{
    uint64_t word = rlnc_random_word(random);
    uint64_t low = long_product((uint32_t)word & 0xFFFFF800u, limit) >> 32;
    return (uint32_t)((long_product((uint32_t)(word >> 32), limit) + low) >> 32);
}
