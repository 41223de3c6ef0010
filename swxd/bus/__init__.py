"""The wire: messages, the daemon's sockets, clients and CURVE keys."""
