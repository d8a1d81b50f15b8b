"""Published benchmark files, whose layouts are fixed."""
