"""Effects that change how loud a source is."""
