/* The radio, with the Bluetooth LE 1M modulation and framing: preamble, 4 address bytes, 2 header bytes,
 * up to 251 of payload, and 3 of CRC. There is no link layer. The CPU sleeps while the radio works. */
#include "message.h"
#include "nrf5.h"

#define HEADER_BYTES 2u
#define ADDRESS 0x6B5D9C27u /* our own, so that no Bluetooth device takes a frame for its own */
#define CHANNEL_MHZ 2478u
#define STATE_LIMIT_US 1000u /* for a ramp of about 140 us, or for switching off */

enum { READY_START = 1u << 0, END_DISABLE = 1u << 1, END_START = 1u << 5 }; /* shortcuts */
enum { ADDRESS_RSSISTART = 1u << 4, DISABLED_RSSISTOP = 1u << 8 };
enum { ON_READY = 1u << 0, ON_END = 1u << 3, ON_DISABLED = 1u << 4 }; /* interrupts */

static uint8_t frame[HEADER_BYTES + MAX_PACKET_BYTES] __attribute__((aligned(4)));
static bool standing_by, surveying;

void radio_boot(void)
{
#if defined(MICROBIT)
    if (!(FICR_OVERRIDEEN & 1u << 3)) { /* this chip left the factory with trim values for the mode */
        for (uint32_t index = 0; index < 5; index++)
            RADIO_OVERRIDE(index) = FICR_BLE_1MBIT(index) | (index == 4 ? 1u << 31 : 0);
    }
#elif FAST_RAMP
    RADIO_MODECNF0 = 1u | 2u << 8; /* about 40 us; between frames, the centre frequency as after a reset */
#endif
    RADIO_MODE = 3; /* Ble_1Mbit */
    RADIO_FREQUENCY = CHANNEL_MHZ - 2400;
    RADIO_PCNF0 = 8u | 1u << 8;                           /* a length of 8 bits, after one byte of S0 */
    RADIO_PCNF1 = MAX_PACKET_BYTES | 3u << 16 | 1u << 25; /* a base address of 3 bytes; whitening */
    RADIO_PREFIX0 = ADDRESS >> 24;
    RADIO_BASE0 = ADDRESS << 8;
    RADIO_RXADDRESSES = 1;
    RADIO_CRCCNF = 3u | 1u << 8; /* 3 bytes, which leave out the address */
    RADIO_CRCPOLY = 0x00065B;
    RADIO_CRCINIT = 0x555555;
    RADIO_DATAWHITEIV = 36; /* Bluetooth's number for this channel */
    RADIO_PACKETPTR = (uint32_t)frame;
}

bool hal_radio_standby(bool on)
{
    standing_by = on;
    if (!on)
        crystal_stop();
    return !on || crystal_start();
}

static bool wake(uint32_t shortcuts)
{
    RADIO_READY = 0;
    RADIO_DISABLED = 0;
    RADIO_SHORTS = shortcuts;
    return standing_by || crystal_start();
}

static bool wait_for_radio(volatile uint32_t *event, uint32_t interrupt, uint32_t limit_us)
{
    RADIO_INTENSET = interrupt;
    bool happened = wait_for(event, limit_us);
    RADIO_INTENCLR = interrupt;
    return happened;
}

static bool switch_off(void)
{
    RADIO_SHORTS = 0;
    RADIO_DISABLE = 1;
    return wait_for_radio(&RADIO_DISABLED, ON_DISABLED, STATE_LIMIT_US);
}

static bool rest(bool done)
{
    if (!standing_by)
        crystal_stop();
    return done;
}

bool hal_radio_send(const uint8_t *packet, uint32_t packet_bytes, int8_t level_dbm)
{
    put_bytes(put_number(frame, packet_bytes << 8, HEADER_BYTES), packet, packet_bytes);
#if defined(MICROBIT)
    level_dbm = level_dbm == -30 ? -40 : level_dbm; /* the nRF51's one code that is not its level */
#endif
    RADIO_TXPOWER = (uint8_t)level_dbm;
    if (!wake(READY_START | END_DISABLE))
        return rest(false);
    __asm__ volatile("" ::: "memory"); /* the radio reads `frame` by DMA */
    RADIO_TXEN = 1;
    bool sent = wait_for_radio(&RADIO_DISABLED, ON_DISABLED, STATE_LIMIT_US + 8 * packet_bytes);
    if (!sent)
        switch_off();
    return rest(sent);
}

/* A frame that happens to arrive is ignored, and the receiver stays on for the whole window. */
bool hal_radio_listen(uint32_t window_us)
{
    if (!wake(READY_START | END_START))
        return rest(false);
    RADIO_RXEN = 1;
    bool ready = wait_for_radio(&RADIO_READY, ON_READY, STATE_LIMIT_US);
    if (ready)
        wait_for(0, window_us);
    return rest(switch_off() && ready);
}

/* ---- Surveys. The UART is on throughout, and keeps the crystal running. ---- */

static bool survey_receive(bool on)
{
    standing_by = surveying = on;
    if (!on) {
        RADIO_INTENCLR = ON_END;
        RADIO_DISABLED = 0;
        return switch_off();
    }
    if (!crystal_runs) /* off its frequency, the radio would pass for a dead link */
        return false;
    /* No shortcut restarts the receiver, so `frame` and the RSSI stand still until they are collected. */
    wake(READY_START | ADDRESS_RSSISTART | DISABLED_RSSISTOP);
    RADIO_END = 0;
    RADIO_RXEN = 1;
    bool ready = wait_for_radio(&RADIO_READY, ON_READY, STATE_LIMIT_US);
    RADIO_INTENSET = ON_END;
    return ready;
}

static bool survey_send(const uint8_t *packet, uint32_t packet_bytes, int8_t level_dbm)
{
    if (!survey_receive(false))
        return false;
    standing_by = true;
    return hal_radio_send(packet, packet_bytes, level_dbm) && survey_receive(true);
}

const hal_survey radio_survey = {survey_receive, survey_send};

void radio_collect(void)
{
    if (!surveying || !RADIO_END)
        return;
    RADIO_END = 0;
    __asm__ volatile("" ::: "memory"); /* the radio wrote `frame` by DMA */
    if (RADIO_CRCSTATUS & 1u && frame[1] <= MAX_PACKET_BYTES)
        survey_hear(frame + HEADER_BYTES, frame[1], (int8_t)-(int32_t)(RADIO_RSSISAMPLE & 0x7Fu));
    RADIO_START = 1;
}
