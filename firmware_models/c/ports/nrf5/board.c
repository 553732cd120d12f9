/* The two boards: identity, marker pin and UART. */
#include "nrf5.h"

enum { PIN_OUTPUT = 3, PIN_INPUT_PULLED_UP = 3u << 2, PIN_DISCONNECTED = 2 };
enum { ON_RXDRDY = 1u << 2 };

#if defined(MICROBIT)
#define NAME "micro:bit v1 (nRF51822)"
#define RAM_BYTES 16384u
#define CPU_HZ 16000000u
static const int8_t levels_dbm[] = {4, 0, -4, -8, -12, -16, -20, -30};
#elif defined(NRF52840DK)
#if FAST_RAMP
#define NAME "nRF52840 DK, fast ramp"
#else
#define NAME "nRF52840 DK"
#endif
#define RAM_BYTES 262144u
#define CPU_HZ 64000000u
static const int8_t levels_dbm[] = {8, 7, 6, 5, 4, 3, 2, 0, -4, -8, -12, -16, -20, -40};
#endif

static hal_identity board = {
    .name = NAME,
    .ram_bytes = RAM_BYTES,
    .cpu_hz = CPU_HZ,
    .bit_rate_bps = 1000000,
    .overhead_bits = 80,
    .ack_bits = 80, /* an empty frame */
    .levels_dbm = levels_dbm,
    .level_count = sizeof levels_dbm,
    .survey = &radio_survey,
};

void hal_marker(bool high)
{
    if (high)
        GPIO_OUTSET = 1u << MARKER_PIN;
    else
        GPIO_OUTCLR = 1u << MARKER_PIN;
}

static void uart_on(void)
{
    GPIO_PIN_CNF(RXD_PIN) = PIN_INPUT_PULLED_UP;
    UART_ENABLE = 4;
    UART_INTENSET = ON_RXDRDY;
    UART_STARTTX = 1;
    UART_STARTRX = 1;
    /* The RC oscillator is too coarse for a baud rate. If the crystal fails, it will have to do.
     * This comes last because QEMU notices a started receiver only when a timer is set, or a second later. */
    hal_timer_start();
    crystal_start();
    hal_timer_stop_us();
}

static void uart_off(void)
{
    hal_sleep_us(200); /* TXDRDY may come before the last stop bit is out */
    UART_INTENCLR = ON_RXDRDY;
    UART_STOPTX = 1;
    UART_STOPRX = 1;
    UART_ENABLE = 0;
    GPIO_PIN_CNF(RXD_PIN) = PIN_DISCONNECTED;
    crystal_stop();
}

void hal_uart_power(bool on)
{
    if (on)
        uart_on();
    else
        uart_off();
}

uint8_t hal_uart_read(void)
{
    for (radio_collect(); !UART_RXDRDY; radio_collect())
        wait_for_interrupt();
    UART_RXDRDY = 0; /* before the read, which raises it again if more bytes wait */
    return (uint8_t)UART_RXD;
}

void hal_uart_write(uint8_t byte)
{
    UART_TXDRDY = 0;
    UART_TXD = byte;
    while (!UART_TXDRDY) {
    }
}

void board_main(void)
{
#if defined(NRF52840DK)
    board.simulated = !nrf52840_boot();
#endif
    GPIO_PIN_CNF(MARKER_PIN) = PIN_OUTPUT;
    GPIO_OUTSET = 1u << TXD_PIN; /* the line idles high while the UART is off */
    GPIO_PIN_CNF(TXD_PIN) = PIN_OUTPUT;
    UART_PSELTXD = TXD_PIN;
    UART_PSELRXD = RXD_PIN;
    UART_BAUDRATE = 0x01D7E000; /* 115,200 */
    board.simulated |= !clocks_boot();
    radio_boot();
    link_serve(&board);
}
