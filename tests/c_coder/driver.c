/* Makes one call of the library for each line of input, and prints a number and any bytes.
 *
 * A line is a name, eight numbers, and bytes in hexadecimal after an x. Memory has just the size that the macros give
 * and starts dirty. Bytes end where their allocation does, and start at every alignment in turn.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "rlnc.h"

static rlnc_format format;
static rlnc_encoder encoder;
static rlnc_recoder recoder;
static rlnc_decoder decoder;
static uint32_t *memories[3];

static uint32_t *renew(int which, size_t words)
{
    free(memories[which]);
    return memories[which] = memset(malloc(4 * words), 0xA5, 4 * words);
}

#define IS(text) (!strcmp(name, text))

static long call(const char *name, const unsigned long long *given, const uint8_t *bytes, size_t size,
                 rlnc_packet *out)
{
    uint32_t a = (uint32_t)given[0], b = (uint32_t)given[1];
    if (IS("format")) {
        format = (rlnc_format){a, b, (uint32_t)given[2], given[3], given[4]};
        return 0;
    }
    /* An init takes the words to hold back, a seed, and a capacity. */
    if (IS("encoder_init")) {
        size_t words = RLNC_ENCODER_WORDS(format.field, format.n, format.payload_bytes) - a;
        return rlnc_encoder_init(memset(&encoder, 0xA5, sizeof encoder), &format, renew(0, words), words, given[1]);
    }
    if (IS("recoder_init")) {
        uint32_t capacity = (uint32_t)given[2];
        size_t words = RLNC_RECODER_WORDS(format.field, format.n, format.payload_bytes, capacity) - a;
        memset(&recoder, 0xA5, sizeof recoder);
        return rlnc_recoder_init(&recoder, &format, capacity, renew(1, words), words, given[1]);
    }
    if (IS("decoder_init")) {
        size_t words = RLNC_DECODER_WORDS(format.field, format.n, format.payload_bytes) - a;
        return rlnc_decoder_init(memset(&decoder, 0xA5, sizeof decoder), &format, renew(2, words), words);
    }
    if (IS("encoder_load"))
        return rlnc_encoder_load(&encoder, a, bytes, size);
    if (IS("encoder_begin"))
        return rlnc_encoder_begin(&encoder, (uint16_t)a, (uint16_t)b);
    if (IS("encoder_start_round"))
        return rlnc_encoder_start_round(&encoder, a);
    if (IS("encode"))
        return rlnc_encode(&encoder, out);
    if (IS("encode_uncoded"))
        return rlnc_encode_uncoded(&encoder, a, out);
    if (IS("recoder_take"))
        return rlnc_recoder_take(&recoder, bytes, size);
    if (IS("recoder_start_round"))
        return rlnc_recoder_start_round(&recoder, a);
    if (IS("recode"))
        return rlnc_recode(&recoder, out);
    if (IS("recoder_clear"))
        rlnc_recoder_clear(&recoder);
    if (IS("recoder_clear") || IS("recoder_rank"))
        return (long)rlnc_recoder_rank(&recoder);
    if (IS("decoder_begin"))
        return rlnc_decoder_begin(&decoder, (uint16_t)a, (uint16_t)b);
    if (IS("decoder_take"))
        return rlnc_decoder_take(&decoder, bytes, size);
    if (IS("decoder_lacking"))
        return (long)rlnc_decoder_lacking(&decoder);
    if (IS("decoder_payload")) {
        out->bytes = rlnc_decoder_payload(&decoder, a);
        out->size = out->bytes ? format.payload_bytes : 0;
        return 0;
    }
    if (IS("read_header")) {
        static uint32_t members[4];
        rlnc_header header = {0, 0, 0, 0};
        rlnc_status status = rlnc_read_header(&format, bytes, size, &header);
        memcpy(members, (uint32_t[]){header.flow, header.generation, header.to_come, header.index}, sizeof members);
        *out = (rlnc_packet){(const uint8_t *)members, sizeof members};
        return status;
    }
    abort();
}

static int digit(char letter)
{
    return letter <= '9' ? letter - '0' : letter - 'a' + 10;
}

int main(void)
{
    static char line[1 << 20];
    for (size_t turn = 0; fgets(line, sizeof line, stdin); turn++) {
        const char *name = strtok(line, " ");
        unsigned long long given[8];
        for (int at = 0; at < 8; at++)
            given[at] = strtoull(strtok(NULL, " "), NULL, 10);
        const char *hex = strtok(NULL, "\n") + 1;
        size_t size = strlen(hex) / 2, offset = 1 + turn % 4;
        uint8_t *block = malloc(offset + size);
        for (size_t at = 0; at < size; at++)
            block[offset + at] = (uint8_t)(digit(hex[2 * at]) << 4 | digit(hex[2 * at + 1]));

        rlnc_packet out = {NULL, 0};
        printf("%ld x", call(name, given, block + offset, size, &out));
        free(block);
        for (uint32_t at = 0; at < out.size; at++)
            printf("%02x", out.bytes[at]);
        puts("");
        fflush(stdout);
    }
    return 0;
}
