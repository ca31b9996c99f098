"""Gives docker-compose.yml a console token and a Grafana password, once, so that no default is shipped."""

import secrets
import sys
from pathlib import Path

folder = Path(sys.argv[1])
for name in ("console-token", "grafana-password"):
    if not (folder / name).exists():
        (folder / name).write_text(secrets.token_urlsafe(24))
(folder / "console.toml").write_text(f'console_token = "{(folder / "console-token").read_text().strip()}"\n')
