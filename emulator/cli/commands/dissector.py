"""`fairmesh dissector`."""

from pathlib import Path

import emulator.capture


def command() -> None:
    """Print the path of the Wireshark dissector for captures from --pcap.

    For example: wireshark -X "lua_script:$(fairmesh dissector)" air.pcapng
    """
    print(Path(emulator.capture.__file__).with_name("fairmesh.lua"))
