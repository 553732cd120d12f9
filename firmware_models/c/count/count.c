/* What the instruction counter calls. It writes the arguments to the globals, and reads the results there. Its
 * limits follow their sizes. */
#include "rlnc.h"

/* ---- One coded packet's work, as node_code_arbitrary_rows does it ---- */

struct {
    uint32_t bits, rows, row_bytes;
} job;
uint8_t given[256];
uint32_t store[256 * 64], result[64];

/* The draw is paid for, but the counter chooses the factors, so that a few runs give the mean. */
void count_combination(void)
{
    static rlnc_random random;
    static uint8_t drawn[sizeof given];
    rlnc_random_bits(&random, drawn, job.rows * job.bits);
    rlnc_combine(job.bits, result, given, store, job.rows, job.row_bytes);
}

/* ---- Whole coders, on the generation that lies in `store` ---- */

#define MOST_N 64
#define MOST_BYTES 256

static rlnc_encoder encoder;
static rlnc_recoder recoder;
static rlnc_decoder decoder;
static rlnc_packet packet;
uint32_t lacking, decoded[MOST_N * MOST_BYTES / 4];

/* Each call goes on with the random streams of the last. */
void count_begin(void)
{
    static uint32_t encoding[RLNC_ENCODER_WORDS(256, MOST_N, MOST_BYTES)];
    static uint32_t recoding[RLNC_RECODER_WORDS(256, MOST_N, MOST_BYTES, MOST_N)];
    static uint32_t decoding[RLNC_DECODER_WORDS(256, MOST_N, MOST_BYTES)];
    rlnc_format format = {1u << job.bits, job.rows, job.row_bytes, false, false};
    rlnc_encoder_init(&encoder, &format, encoding, sizeof encoding / 4, encoder.random);
    rlnc_recoder_init(&recoder, &format, format.n, recoding, sizeof recoding / 4, recoder.random + 1);
    rlnc_decoder_init(&decoder, &format, decoding, sizeof decoding / 4);
    rlnc_encoder_load(&encoder, 0, store, format.n * format.payload_bytes);
    rlnc_encoder_begin(&encoder, 0, 0);
    rlnc_decoder_begin(&decoder, 0, 0);
}

void count_encode(void)
{
    rlnc_encode(&encoder, &packet);
}

void count_recoder_take(void)
{
    rlnc_recoder_take(&recoder, packet.bytes, packet.size);
}

void count_recode(void)
{
    rlnc_packet mixture;
    rlnc_recode(&recoder, &mixture);
}

void count_decoder_take(void)
{
    rlnc_decoder_take(&decoder, packet.bytes, packet.size);
    lacking = rlnc_decoder_lacking(&decoder);
}

void count_read_decoded(void)
{
    uint8_t *out = (uint8_t *)decoded;
    for (uint32_t index = 0; index < job.rows; index++) {
        const uint8_t *payload = rlnc_decoder_payload(&decoder, index);
        for (uint32_t at = 0; at < job.row_bytes; at++)
            *out++ = payload[at];
    }
}
