name: rlnc
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
