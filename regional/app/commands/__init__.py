"""One module per command: crash_test.py, with a function named command, is `regional crash-test`."""
