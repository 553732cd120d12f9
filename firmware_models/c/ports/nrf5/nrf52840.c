/* What only the nRF52840 needs after a reset. Which revision needs what is from nrf52_erratas.h in Nordic's
 * nrfx 4.2.1. Anomalies 20 and 201 are met in clocks.c. */
#include "nrf5.h"

#if defined(NRF52840DK)

#define FICR_PART REG(0x10000130)
#define FICR_REVISION REG(0x10000134)
#define UICR_APPROTECT REG(0x10001208)
#define APPROTECT_DISABLE REG(0x40000558)
#define POWER_DCDCEN REG(0x40000578)
#define NVMC_READY REG(0x4001E400)
#define NVMC_CONFIG REG(0x4001E504)
#define NVMC_ICACHECNF REG(0x4001E540)
#define ANOMALY_246 REG(0x4007AC84)

#define PART_NRF52840 8u
#define FIRST_LOCKED_REVISION 5u
#define ERASED 0xFFFFFFFFu
#define UNLOCKED 0x5Au

static void allow_flash_writes(bool allowed)
{
    while (!NVMC_READY) {
    }
    NVMC_CONFIG = allowed;
}

/* Newer chips shut the debugger out at each reset, unless both the UICR and the firmware say otherwise.
 * A UICR that someone has set is obeyed. Older chips are open while it is erased, and must stay so. */
static void unlock_debugger(void)
{
    if (FICR_REVISION < FIRST_LOCKED_REVISION)
        return;
    if (UICR_APPROTECT == ERASED) {
        allow_flash_writes(true);
        UICR_APPROTECT = UNLOCKED;
        allow_flash_writes(false);
    }
    APPROTECT_DISABLE = UICR_APPROTECT;
}

bool nrf52840_boot(void)
{
    bool real = FICR_PART == PART_NRF52840;
    if (real) {
        unlock_debugger();
        ANOMALY_246 = 2; /* or else a sleep that follows the radio's DMA may draw some 350 uA more */
    }
    POWER_DCDCEN = 1;   /* as the nRF52840 profiles assume */
    NVMC_ICACHECNF = 1; /* hides the flash's wait states */
    return real;
}

#endif
