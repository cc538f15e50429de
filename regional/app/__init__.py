"""The command line, the HTTP API, the web page and the reports. No hydrology."""
