"""Live sessions, and the displays that follow one.

`watch` resolves its `sources` and grades each in a `source_thread`. A thread queues its events for
whoever iterates over the watch, and also calls its listeners: the `lsl_outlet`, the event log of
the `page_server`, and the `display_state` from which the `terminal_view` and the `page_content` are
both drawn.
"""
