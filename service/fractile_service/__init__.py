"""The Fractile service. Its modules are internal: the HTTP API and the command are public."""
