#include <stdio.h>
#include "rlnc.h"

enum { FIELD = 256, N = 4, BYTES = 8 };
static const rlnc_format format = {.field = FIELD, .n = N, .payload_bytes = BYTES};
static const char message[N * BYTES] = "Any four packets will do here.\n";
static uint32_t sending[RLNC_ENCODER_WORDS(FIELD, N, BYTES)], receiving[RLNC_DECODER_WORDS(FIELD, N, BYTES)];

int main(void)
{
    rlnc_encoder encoder;
    rlnc_decoder decoder;
    rlnc_packet packet;
    if (rlnc_encoder_init(&encoder, &format, sending, sizeof sending / 4, /* seed */ 1) ||
        rlnc_encoder_load(&encoder, 0, message, sizeof message) ||
        rlnc_encoder_begin(&encoder, /* flow */ 0, /* generation */ 0) ||
        rlnc_decoder_init(&decoder, &format, receiving, sizeof receiving / 4) ||
        rlnc_decoder_begin(&decoder, /* flow */ 0, /* generation */ 0))
        return 1;

    for (int sent = 0; rlnc_decoder_lacking(&decoder); sent++) {
        rlnc_encode(&encoder, &packet);
        if (sent % 3) /* your radio goes here; this one loses every third packet */
            rlnc_decoder_take(&decoder, packet.bytes, packet.size);
    }
    for (uint32_t index = 0; index < N; index++)
        printf("%.*s", BYTES, (const char *)rlnc_decoder_payload(&decoder, index));
    return 0;
}
