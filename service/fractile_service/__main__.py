"""`python -m fractile_service` is the `fractile` command."""

from fractile_service.cli import app

if __name__ == "__main__":
    app(prog_name="fractile")
