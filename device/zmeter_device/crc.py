"""The CRC-32 of zlib and Ethernet."""

from array import array

from zmeter_device import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    Bytes = bytes | bytearray | memoryview
    Buffer = Bytes | array[int]

# The halves of the remainder of each nibble, for the polynomial 0xEDB88320.
_HIGH = (
    0x0000, 0x1DB7, 0x3B6E, 0x26D9, 0x76DC, 0x6B6B, 0x4DB2, 0x5005,
    0xEDB8, 0xF00F, 0xD6D6, 0xCB61, 0x9B64, 0x86D3, 0xA00A, 0xBDBD,
)  # fmt: skip
_LOW = (
    0x0000, 0x1064, 0x20C8, 0x30AC, 0x4190, 0x51F4, 0x6158, 0x713C,
    0x8320, 0x9344, 0xA3E8, 0xB38C, 0xC2B0, 0xD2D4, 0xE278, 0xF21C,
)  # fmt: skip


def portable_crc32(data: "Buffer", crc: int = 0) -> int:
    """Works on 16-bit halves, because MicroPython allocates every integer above 30 bits."""
    high, low = (crc >> 16) ^ 0xFFFF, (crc & 0xFFFF) ^ 0xFFFF
    nibbles = 4 if isinstance(data, array) else 2  # an array holds 16-bit samples
    for item in data:
        low ^= item
        for _ in range(nibbles):
            nibble = low & 15
            low = (low >> 4 | (high & 15) << 12) ^ _LOW[nibble]
            high = high >> 4 ^ _HIGH[nibble]
    return (high ^ 0xFFFF) << 16 | low ^ 0xFFFF


crc32: "Callable[[Buffer, int], int]"
try:
    from binascii import crc32
except ImportError:
    crc32 = portable_crc32
