/* The packet format: a header, then coefficients, an index or a seed, then the payload. */
#include "rlnc_private.h"

#define MAX_SIZE UINT32_C(65535)
#define LONGEST_ROUND 256u

rlnc_status rlnc_state_init(rlnc_state *state, const rlnc_format *format)
{
    state->n = 0;
    state->begun = false;
    if (!format || (format->field != 2 && format->field != 16 && format->field != 256))
        return RLNC_BAD_ARGUMENT;
    if (!format->n || format->n > MAX_SIZE || !format->payload_bytes || format->payload_bytes > MAX_SIZE)
        return RLNC_BAD_ARGUMENT;
    state->bits = RLNC_BITS(format->field);
    state->n = format->n;
    state->payload_bytes = format->payload_bytes;
    state->vector_bytes = rlnc_packed_bytes(state->bits, state->n);
    state->systematic = format->systematic;
    state->rounds = format->rounds;
    return RLNC_OK;
}

rlnc_status rlnc_check_memory(rlnc_state *state, const uint32_t *memory, size_t words, uint32_t needed_words)
{
    bool usable = memory && (uintptr_t)memory % sizeof *memory == 0;
    if (usable && words >= needed_words)
        return RLNC_OK;
    state->n = 0;
    return usable ? RLNC_TOO_LITTLE_MEMORY : RLNC_BAD_ARGUMENT;
}

rlnc_status rlnc_begin(rlnc_state *state, uint16_t flow, uint16_t generation)
{
    if (!state->n)
        return RLNC_NOT_READY;
    if (flow > RLNC_MAX_FLOW)
        return RLNC_BAD_ARGUMENT;
    state->flow = flow;
    state->generation = state->rounds ? (uint8_t)generation : generation;
    state->round_left = 0;
    state->begun = true;
    return RLNC_OK;
}

rlnc_status rlnc_start_round(rlnc_state *state, uint32_t packets)
{
    if (!state->begun)
        return RLNC_NOT_READY;
    if (!state->rounds || !packets || packets > LONGEST_ROUND)
        return RLNC_BAD_ARGUMENT;
    state->round_left = (uint16_t)packets;
    return RLNC_OK;
}

static uint32_t version(const rlnc_state *state)
{
    return state->rounds ? 2 : 1;
}

static uint32_t kind_of(const uint8_t *packet)
{
    return packet[1] >> 4 & 3u;
}

static uint32_t middle_bytes(const rlnc_state *state, uint32_t kind)
{
    if (kind == RLNC_KIND_CODED)
        return state->vector_bytes;
    return kind == RLNC_KIND_UNCODED ? RLNC_INDEX_BYTES(state->n) : RLNC_SEED_BYTES;
}

/* The index or the seed. */
static uint32_t number_of(const rlnc_state *state, const uint8_t *packet)
{
    const uint8_t *at = packet + RLNC_HEADER_BYTES;
    return at[0] | (middle_bytes(state, kind_of(packet)) == 2 ? (uint32_t)at[1] << 8 : 0);
}

rlnc_status rlnc_parse(const rlnc_state *state, const uint8_t *packet, size_t size, rlnc_header *header)
{
    if (!packet || size < RLNC_HEADER_BYTES || (uint32_t)packet[1] >> 6 != version(state))
        return RLNC_BAD_PACKET;
    uint32_t kind = kind_of(packet), middle = middle_bytes(state, kind);
    if (kind > RLNC_KIND_UNCODED && !(kind == RLNC_KIND_SEEDED && rlnc_uses_seeds(state)))
        return RLNC_BAD_PACKET;
    if (size != RLNC_HEADER_BYTES + middle + state->payload_bytes)
        return RLNC_BAD_PACKET;
    uint32_t last_bits = (state->n * state->bits - 1) % 8 + 1;
    if (kind == RLNC_KIND_CODED && packet[RLNC_HEADER_BYTES + middle - 1] >> last_bits)
        return RLNC_BAD_PACKET;
    uint32_t index = kind == RLNC_KIND_UNCODED ? number_of(state, packet) : RLNC_CODED;
    if (kind == RLNC_KIND_UNCODED && index >= state->n)
        return RLNC_BAD_PACKET;

    header->flow = (uint16_t)((packet[0] | (uint32_t)packet[1] << 8) & RLNC_MAX_FLOW);
    header->generation = (uint16_t)(packet[2] | (state->rounds ? 0 : (uint32_t)packet[3] << 8));
    header->to_come = state->rounds ? packet[3] : 0;
    header->index = index;
    return RLNC_OK;
}

rlnc_status rlnc_read_header(const rlnc_format *format, const void *packet, size_t size, rlnc_header *header)
{
    rlnc_state state;
    rlnc_status status = rlnc_state_init(&state, format);
    return status ? status : rlnc_parse(&state, packet, size, header);
}

void rlnc_expand_seed(const rlnc_state *state, uint8_t *coefficients, uint32_t seed)
{
    rlnc_random parent = seed, random = rlnc_random_word(&parent);
    rlnc_random_bits(&random, coefficients, state->n * state->bits);
}

void rlnc_read_vector(const rlnc_state *state, uint32_t *vector, const uint8_t *packet)
{
    uint32_t kind = kind_of(packet), words = RLNC_WORDS(state->vector_bytes);
    vector[words - 1] = 0;
    if (kind == RLNC_KIND_CODED) {
        rlnc_copy(vector, packet + RLNC_HEADER_BYTES, state->vector_bytes);
    } else if (kind == RLNC_KIND_SEEDED) {
        rlnc_expand_seed(state, (uint8_t *)vector, number_of(state, packet));
    } else {
        rlnc_clear(vector, words);
        rlnc_set_symbol(state->bits, vector, number_of(state, packet), 1);
    }
}

uint8_t *rlnc_start_packet(rlnc_state *state, uint8_t *start, rlnc_kind kind, uint32_t number, rlnc_packet *packet)
{
    uint32_t middle = middle_bytes(state, kind);
    packet->bytes = start;
    packet->size = RLNC_HEADER_BYTES + middle + state->payload_bytes;
    if (state->round_left)
        state->round_left--;
    *start++ = (uint8_t)state->flow;
    *start++ = (uint8_t)(version(state) << 6 | (uint32_t)kind << 4 | (uint32_t)state->flow >> 8);
    *start++ = (uint8_t)state->generation;
    *start++ = (uint8_t)(state->rounds ? state->round_left : state->generation >> 8);
    if (kind != RLNC_KIND_CODED)
        for (; middle; middle--, number >>= 8)
            *start++ = (uint8_t)number;
    return start;
}
