from tests.standins.fixtures import bluetooth, pty

__all__ = ["bluetooth", "pty"]
