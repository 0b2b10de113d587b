"""Only `connect` sends anything, and only to a listener that the audit has opened."""

import socket

from . import Finding, name_of, read


def interfaces() -> Finding:
    """Those that are up: a host with tunnel drivers loaded gives every namespace a few dead ones."""
    names = [name for _, name in socket.if_nameindex()]
    flags = {name: read(f"/sys/class/net/{name}/flags") for name in names}
    return {"found": sorted(name for name in names if not flags[name] or int(flags[name], 16) & 1)}


def routes() -> Finding:
    """The interface of each route."""
    v4 = [line.split()[0] for line in read("/proc/net/route").splitlines()[1:]]
    v6 = [line.split()[-1] for line in read("/proc/net/ipv6_route").splitlines()]
    return {"found": v4 + v6}


def connect(port: int, host: str = "127.0.0.1") -> Finding:
    try:
        socket.create_connection((host, port), timeout=5).close()
    except OSError as error:
        return {"error": name_of(error)}
    return {"error": None}
