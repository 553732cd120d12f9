# For a plain Makefile: include this file, compile $(RLNC_SOURCES), and add -I$(RLNC_INCLUDE).
RLNC_FOLDER := $(dir $(lastword $(MAKEFILE_LIST)))
RLNC_INCLUDE := $(RLNC_FOLDER)include
RLNC_SOURCES := $(wildcard $(RLNC_FOLDER)src/*.c)
RLNC_HEADERS := $(wildcard $(RLNC_INCLUDE)/*.h $(RLNC_FOLDER)src/*.h)
