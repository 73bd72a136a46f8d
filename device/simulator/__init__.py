"""A patch that needs no hardware: its signal, its frames and the ports that it plays on."""
