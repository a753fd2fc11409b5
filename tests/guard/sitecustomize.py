"""Refuses every connection beyond loopback. On PYTHONPATH, it guards child processes too."""

import ipaddress
import os
import sys


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    if host in (None, "", "localhost"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def refuse_outside(event, args):
    if event in ("socket.connect", "socket.sendto"):
        host = args[1][0] if isinstance(args[1], tuple) else None
    elif event == "socket.getaddrinfo":
        host = args[0]
    else:
        return
    if not is_loopback(host):
        # Libraries swallow a failed call home, so it is also written down for the suite to see.
        if log := os.environ.get("MACROLENS_TEST_REFUSED"):
            with open(log, "a") as file:  # noqa: PTH123
                file.write(f"{host} by {' '.join(sys.orig_argv)}\n")
        raise ConnectionRefusedError(f"Tests may not connect to {host}")


sys.addaudithook(refuse_outside)
