from patchsqi.live.page_server import parse_address as gate_for  # noqa: F401  # FORWARD
