/* The emulator's random streams (SplitMix64; Steele, Lea and Flood, 2014), draw for draw. */
#ifndef STREAM_H
#define STREAM_H

#include <stdint.h>

typedef uint64_t stream; /* starts as the key */

/* `count` uniform bits, packed from the lowest bit on; spare bits are 0. */
void stream_bits(stream *random, uint8_t *out, uint32_t count);
uint32_t stream_below(stream *random, uint32_t limit);

#endif
