"""Live sessions: `watch`, and the terminal, the page and the LSL stream that show one."""
