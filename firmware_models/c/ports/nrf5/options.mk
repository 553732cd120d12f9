# The boards' build options. A pin is the n of P0.n; the defaults go to each board's USB port.
MICROBIT_TX ?= 24
MICROBIT_RX ?= 25
DK_TX ?= 6
DK_RX ?= 8
FAST_RAMP ?= 0

# 3 is the marker. On the DK, 0 and 1 hold the slow crystal, 9 and 10 the NFC antenna, and 18 is reset.
PINS := 2 4 5 6 7 8 11 12 13 14 15 16 17 19 20 21 22 23 24 25 26 27 28 29 30
MICROBIT_PINS := 0 1 9 10 18 $(PINS)
DK_PINS := $(PINS) 31

# These take the names of variables.
one_of = $(if $(and $(filter 1,$(words $($1))),$(filter $2,$($1))),,$(error $1 is '$($1)'. Choose $3))
differ = $(if $(filter $($1),$($2)),$(error $1 and $2 are both $($1). Choose two pins))

$(foreach pin,MICROBIT_TX MICROBIT_RX,$(call one_of,$(pin),$(MICROBIT_PINS),the n of P0.n: 0 to 30 but 3))
$(foreach pin,DK_TX DK_RX,$(call one_of,$(pin),$(DK_PINS),the n of P0.n: 2 to 31 but none of 3 9 10 18))
$(call differ,MICROBIT_TX,MICROBIT_RX)
$(call differ,DK_TX,DK_RX)
$(call one_of,FAST_RAMP,0 1,0 or 1)

MICROBIT_OPTIONS := -DTXD_PIN=$(strip $(MICROBIT_TX))u -DRXD_PIN=$(strip $(MICROBIT_RX))u
DK_OPTIONS := -DTXD_PIN=$(strip $(DK_TX))u -DRXD_PIN=$(strip $(DK_RX))u -DFAST_RAMP=$(strip $(FAST_RAMP))
