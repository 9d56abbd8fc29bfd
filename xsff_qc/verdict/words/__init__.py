"""The sentences of an answer, written from that answer alone."""
