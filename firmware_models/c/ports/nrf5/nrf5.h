/* The nRF51822 and the nRF52840, as far as this port needs them.
 *
 * Addresses, bits and interrupt numbers are those of Nordic's register descriptions, nrf51.svd and
 * nrf52840.svd in nrfx 4.2.1. They are the same on both chips unless a comment says otherwise.
 */
#ifndef NRF5_H
#define NRF5_H

#include "hal.h"

/* The Makefile defines and checks TXD_PIN, RXD_PIN and FAST_RAMP. */
#define MARKER_PIN 3u

#define REG(address) (*(volatile uint32_t *)(address))

#define CLOCK_HFCLKSTART REG(0x40000000)
#define CLOCK_HFCLKSTOP REG(0x40000004)
#define CLOCK_LFCLKSTART REG(0x40000008)
#define CLOCK_HFCLKSTARTED REG(0x40000100)
#define CLOCK_LFCLKSTARTED REG(0x40000104)
#define CLOCK_INTENSET REG(0x40000304)
#define CLOCK_INTENCLR REG(0x40000308)
#define CLOCK_LFCLKSRC REG(0x40000518)

#define RADIO_TXEN REG(0x40001000)
#define RADIO_RXEN REG(0x40001004)
#define RADIO_START REG(0x40001008)
#define RADIO_DISABLE REG(0x40001010)
#define RADIO_READY REG(0x40001100)
#define RADIO_END REG(0x4000110C)
#define RADIO_DISABLED REG(0x40001110)
#define RADIO_SHORTS REG(0x40001200)
#define RADIO_INTENSET REG(0x40001304)
#define RADIO_INTENCLR REG(0x40001308)
#define RADIO_CRCSTATUS REG(0x40001400)
#define RADIO_PACKETPTR REG(0x40001504)
#define RADIO_FREQUENCY REG(0x40001508)
#define RADIO_TXPOWER REG(0x4000150C)
#define RADIO_MODE REG(0x40001510)
#define RADIO_PCNF0 REG(0x40001514)
#define RADIO_PCNF1 REG(0x40001518)
#define RADIO_BASE0 REG(0x4000151C)
#define RADIO_PREFIX0 REG(0x40001524)
#define RADIO_RXADDRESSES REG(0x40001530)
#define RADIO_CRCCNF REG(0x40001534)
#define RADIO_CRCPOLY REG(0x40001538)
#define RADIO_CRCINIT REG(0x4000153C)
#define RADIO_RSSISAMPLE REG(0x40001548)
#define RADIO_DATAWHITEIV REG(0x40001554)
#define RADIO_MODECNF0 REG(0x40001650)                      /* nRF52840 */
#define RADIO_OVERRIDE(index) REG(0x40001724 + 4 * (index)) /* nRF51 */
#define FICR_OVERRIDEEN REG(0x100000AC)                     /* nRF51 */
#define FICR_BLE_1MBIT(index) REG(0x100000EC + 4 * (index)) /* nRF51 */

#define UART_STARTRX REG(0x40002000)
#define UART_STOPRX REG(0x40002004)
#define UART_STARTTX REG(0x40002008)
#define UART_STOPTX REG(0x4000200C)
#define UART_RXDRDY REG(0x40002108)
#define UART_TXDRDY REG(0x4000211C)
#define UART_INTENSET REG(0x40002304)
#define UART_INTENCLR REG(0x40002308)
#define UART_ENABLE REG(0x40002500)
#define UART_PSELTXD REG(0x4000250C)
#define UART_PSELRXD REG(0x40002514)
#define UART_RXD REG(0x40002518)
#define UART_TXD REG(0x4000251C)
#define UART_BAUDRATE REG(0x40002524)

#define TIMER_START REG(0x40008000)
#define TIMER_STOP REG(0x40008004)
#define TIMER_CLEAR REG(0x4000800C)
#define TIMER_SHUTDOWN REG(0x40008010)
#define TIMER_CAPTURE0 REG(0x40008040)
#define TIMER_COMPARE1 REG(0x40008144)
#define TIMER_INTENSET REG(0x40008304)
#define TIMER_INTENCLR REG(0x40008308)
#define TIMER_BITMODE REG(0x40008508)
#define TIMER_PRESCALER REG(0x40008510)
#define TIMER_CC0 REG(0x40008540)
#define TIMER_CC1 REG(0x40008544)

#define RTC_START REG(0x4000B000)
#define RTC_STOP REG(0x4000B004)
#define RTC_COMPARE0 REG(0x4000B140)
#define RTC_INTENSET REG(0x4000B304)
#define RTC_INTENCLR REG(0x4000B308)
#define RTC_COUNTER REG(0x4000B504)
#define RTC_CC0 REG(0x4000B540)

#define GPIO_OUTSET REG(0x50000508)
#define GPIO_OUTCLR REG(0x5000050C)
#define GPIO_PIN_CNF(pin) REG(0x50000700 + 4 * (pin))

#define NVIC_ISER REG(0xE000E100)
#define NVIC_ICPR REG(0xE000E280)
#define WAKE_IRQS (1u << 0 | 1u << 1 | 1u << 2 | 1u << 8 | 1u << 11) /* CLOCK, RADIO, UART0, TIMER0, RTC0 */

/* clocks.c. Interrupts stay masked for good: a pending one ends WFI, and no handler runs. */
bool clocks_boot(void); /* false if the real-time counter does not tick, as in QEMU */
void wait_for_interrupt(void);
bool crystal_start(void);
void crystal_stop(void);
extern bool crystal_runs;

/* Sleeps until the event or the deadline; with no event, until the deadline. The stopwatch must be running. */
bool wait_for(volatile uint32_t *event, uint32_t limit_us);

/* nrf52840.c. False if the chip is no real nRF52840, as in a simulator. */
bool nrf52840_boot(void);

/* radio.c */
extern const hal_survey radio_survey;
void radio_boot(void);
void radio_collect(void); /* takes the frame that has arrived in a survey, if any */

void board_main(void);

#endif
