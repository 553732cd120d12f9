/* Version 1 of the packet format: a header, then coefficients or an index, then the payload. */
#include "rlnc_private.h"

/* In the second byte of the header, above the flow. */
#define KIND_MASK 0xF0u
#define CODED_KIND 0x40u
#define UNCODED_KIND 0x50u

#define MAX_SIZE UINT32_C(65535)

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

static uint32_t packet_bytes(const rlnc_state *state, bool coded)
{
    return RLNC_HEADER_BYTES + (coded ? state->vector_bytes : RLNC_INDEX_BYTES(state->n)) + state->payload_bytes;
}

rlnc_status rlnc_parse(const rlnc_state *state, const uint8_t *packet, size_t size, rlnc_header *header)
{
    if (!packet || size < RLNC_HEADER_BYTES)
        return RLNC_BAD_PACKET;
    uint32_t kind = packet[1] & KIND_MASK, index = RLNC_CODED;
    if ((kind != CODED_KIND && kind != UNCODED_KIND) || size != packet_bytes(state, kind == CODED_KIND))
        return RLNC_BAD_PACKET;
    const uint8_t *middle = packet + RLNC_HEADER_BYTES;
    if (kind == CODED_KIND) {
        uint32_t last_bits = (state->n * state->bits - 1) % 8 + 1;
        if (middle[state->vector_bytes - 1] >> last_bits)
            return RLNC_BAD_PACKET;
    } else {
        index = middle[0] | (RLNC_INDEX_BYTES(state->n) == 2 ? (uint32_t)middle[1] << 8 : 0);
        if (index >= state->n)
            return RLNC_BAD_PACKET;
    }
    header->flow = (uint16_t)((packet[0] | (uint32_t)packet[1] << 8) & RLNC_MAX_FLOW);
    header->generation = (uint16_t)(packet[2] | (uint32_t)packet[3] << 8);
    header->index = index;
    return RLNC_OK;
}

rlnc_status rlnc_read_header(const rlnc_format *format, const void *packet, size_t size, rlnc_header *header)
{
    rlnc_state state;
    rlnc_status status = rlnc_state_init(&state, format);
    return status ? status : rlnc_parse(&state, packet, size, header);
}

void rlnc_read_vector(const rlnc_state *state, uint32_t *vector, const uint8_t *packet, uint32_t index)
{
    uint32_t words = RLNC_WORDS(state->vector_bytes);
    if (index == RLNC_CODED) {
        vector[words - 1] = 0;
        rlnc_copy(vector, packet + RLNC_HEADER_BYTES, state->vector_bytes);
    } else {
        rlnc_clear(vector, words);
        rlnc_set_symbol(state->bits, vector, index, 1);
    }
}

uint8_t *rlnc_start_packet(const rlnc_state *state, uint8_t *start, uint32_t index, rlnc_packet *packet)
{
    bool coded = index == RLNC_CODED;
    packet->bytes = start;
    packet->size = packet_bytes(state, coded);
    *start++ = (uint8_t)state->flow;
    *start++ = (uint8_t)((uint32_t)state->flow >> 8 | (coded ? CODED_KIND : UNCODED_KIND));
    *start++ = (uint8_t)state->generation;
    *start++ = (uint8_t)(state->generation >> 8);
    if (!coded) {
        *start++ = (uint8_t)index;
        if (RLNC_INDEX_BYTES(state->n) == 2)
            *start++ = (uint8_t)(index >> 8);
    }
    return start;
}
