"""A serial port without a thread, for a `Connection` whose time-out is 0."""


class Wire:
    port, in_waiting = "a wire", 4096

    def __init__(self, device):
        self._device, self._unread = device, b""

    def write(self, data):
        self._device.receive(data)

    def read(self, size):
        self._unread += self._device.transmit()
        data, self._unread = self._unread[:size], self._unread[size:]
        return data
