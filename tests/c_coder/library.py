"""The C coder's calls, through driver.c: `c.number("decoder_take", data=packet)`."""

import struct

OK, NOT_INNOVATIVE, OTHER_GENERATION = 0, 1, 2
BAD_PACKET, BAD_ARGUMENT, TOO_LITTLE_MEMORY, NOT_READY = -1, -2, -3, -4
CODED = 2**32 - 1


class Library:
    def __init__(self, process):
        self._process = process

    def call(self, name, *numbers, data=b""):
        padded = [*map(int, numbers), *[0] * (8 - len(numbers))]
        print(name, *padded, f"x{data.hex()}", file=self._process.stdin, flush=True)
        reply = self._process.stdout.readline()
        assert reply, f"the driver ended in {name}: see its error output"
        number, data = reply.split()
        return int(number), bytes.fromhex(data[1:])

    def number(self, name, *numbers, data=b""):
        return self.call(name, *numbers, data=data)[0]

    def ok(self, name, *numbers, data=b""):
        status, made = self.call(name, *numbers, data=data)
        assert status == OK, name
        return made

    def format(self, setup, systematic=False):
        self.ok("format", setup.field, setup.n, setup.payload_bytes, systematic, setup.in_rounds)

    def start_encoder(self, setup, payloads, seed=1, address=(0, 0)):
        self.format(setup, setup.systematic != "none")
        self.ok("encoder_init", 0, seed)
        half = setup.n // 2
        self.ok("encoder_load", 0, data=b"".join(payloads[:half]))
        self.ok("encoder_load", half, data=b"".join(payloads[half:]))
        self.ok("encoder_begin", *address)

    def start_recoder(self, setup, seed=2):
        self.format(setup, setup.systematic == "both")
        self.ok("recoder_init", 0, seed, setup.memory)

    def start_decoder(self, setup, address=(0, 0)):
        self.format(setup)
        self.ok("decoder_init")
        self.ok("decoder_begin", *address)

    def decoded(self, n):
        return [self.ok("decoder_payload", index) for index in range(n)]

    def header(self, packet):
        """The flow, the generation, the packets to come and the index."""
        return struct.unpack("=4I", self.ok("read_header", data=packet))
