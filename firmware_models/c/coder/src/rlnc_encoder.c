#include "rlnc_private.h"

static uint32_t *row(const rlnc_encoder *encoder, uint32_t index)
{
    return encoder->rows + index * RLNC_WORDS(encoder->state.payload_bytes);
}

rlnc_status rlnc_encoder_init(rlnc_encoder *encoder, const rlnc_format *format, uint32_t *memory, size_t words,
                              uint64_t seed)
{
    rlnc_state *state = &encoder->state;
    encoder->loaded = 0;
    rlnc_status status = rlnc_state_init(state, format);
    if (!status)
        status = rlnc_check_memory(state, memory, words,
                                   RLNC_ENCODER_WORDS(format->field, state->n, state->payload_bytes));
    if (status)
        return status;
    encoder->rows = memory;
    encoder->outgoing = row(encoder, state->n);
    encoder->random = seed;
    return RLNC_OK;
}

rlnc_status rlnc_encoder_load(rlnc_encoder *encoder, uint32_t first, const void *payloads, size_t size)
{
    rlnc_state *state = &encoder->state;
    if (!state->n)
        return RLNC_NOT_READY;
    if (first > encoder->loaded || (size && !payloads))
        return RLNC_BAD_ARGUMENT;
    uint32_t end = first; /* found without a division, which a Cortex-M0 lacks */
    for (; size >= state->payload_bytes && end < state->n; size -= state->payload_bytes)
        end++;
    if (size)
        return RLNC_BAD_ARGUMENT;

    state->begun = false;
    encoder->loaded = end;
    for (const uint8_t *next = payloads; first < end; first++, next += state->payload_bytes)
        rlnc_copy(row(encoder, first), next, state->payload_bytes);
    return RLNC_OK;
}

rlnc_status rlnc_encoder_begin(rlnc_encoder *encoder, uint16_t flow, uint16_t generation)
{
    rlnc_state *state = &encoder->state;
    rlnc_status status = encoder->loaded < state->n ? RLNC_NOT_READY : rlnc_begin(state, flow, generation);
    if (status)
        return status;
    encoder->next = state->systematic ? 0 : state->n;
    if (rlnc_uses_seeds(state))
        encoder->packet_seed = (uint16_t)rlnc_random_below(&encoder->random, UINT32_C(1) << 8 * RLNC_SEED_BYTES);
    return RLNC_OK;
}

rlnc_status rlnc_encoder_start_round(rlnc_encoder *encoder, uint32_t packets)
{
    return rlnc_start_round(&encoder->state, packets);
}

rlnc_status rlnc_encode_uncoded(rlnc_encoder *encoder, uint32_t index, rlnc_packet *packet)
{
    rlnc_state *state = &encoder->state;
    if (!state->begun)
        return rlnc_no_packet(packet, RLNC_NOT_READY);
    if (index >= state->n)
        return rlnc_no_packet(packet, RLNC_BAD_ARGUMENT);
    uint8_t *payload = rlnc_start_packet(state, (uint8_t *)encoder->outgoing, RLNC_KIND_UNCODED, index, packet);
    rlnc_copy(payload, row(encoder, index), state->payload_bytes);
    return RLNC_OK;
}

rlnc_status rlnc_encode(rlnc_encoder *encoder, rlnc_packet *packet)
{
    rlnc_state *state = &encoder->state;
    if (!state->begun)
        return rlnc_no_packet(packet, RLNC_NOT_READY);
    if (encoder->next < state->n)
        return rlnc_encode_uncoded(encoder, encoder->next++, packet);

    /* The packet starts where its payload falls on a word, so that the payload can be computed in place. */
    uint32_t *payload = encoder->outgoing + 1 + RLNC_WORDS(state->vector_bytes);
    uint8_t *coefficients = (uint8_t *)payload - state->vector_bytes;
    bool seeded = rlnc_uses_seeds(state);
    if (seeded)
        rlnc_expand_seed(state, coefficients, ++encoder->packet_seed);
    else
        rlnc_random_bits(&encoder->random, coefficients, state->n * state->bits);
    rlnc_combine(state->bits, payload, coefficients, encoder->rows, state->n, state->payload_bytes);
    if (seeded) /* over the end of the coefficients */
        rlnc_start_packet(state, (uint8_t *)payload - RLNC_SEED_BYTES - RLNC_HEADER_BYTES, RLNC_KIND_SEEDED,
                          encoder->packet_seed, packet);
    else
        rlnc_start_packet(state, coefficients - RLNC_HEADER_BYTES, RLNC_KIND_CODED, 0, packet);
    return RLNC_OK;
}
