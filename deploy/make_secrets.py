"""Gives docker-compose.yml its tokens and a Grafana password, once, so that no default is shipped."""

import secrets
import sys
from pathlib import Path


def secret_in(path: Path) -> str:
    if not path.exists():
        path.write_text(secrets.token_urlsafe(24))
    return path.read_text().strip()


# Prometheus and Grafana read the first folder. An operator's token can change figures, so only the watcher has that.
shared, watchers = map(Path, sys.argv[1:])
secret_in(shared / "grafana-password")
(shared / "console.toml").write_text(f'console_token = "{secret_in(shared / "console-token")}"\n')
tokens = watchers / "tokens.toml"
if not tokens.exists():
    tokens.write_text(f'[[tokens]]\nname = "operator"\ntoken = "{secrets.token_urlsafe(24)}"\noperator = true\n')
