"""Every command, under the heading of those who need it. `--help` and the manual list them in this order."""

# Each is the function of its own name, in the module of that name in `slabwatch.cli.commands`.
COMMANDS_BY_AUDIENCE = {
    "For the back office": (
        "watch",
        "run",
        "inspect",
        "reconcile",
        "merge",
        "history",
        "calls",
        "status",
        "audit",
        "rules",
    ),
    "For the risk desk and the treasury": ("top", "explain", "what-if", "reduce", "forecast", "limits", "console"),
    "For those who run it live": ("init", "worker", "blocker", "send", "close", "rejects", "discard", "export"),
    "For trying it out": ("demo", "simulate"),
}
COMMANDS = tuple(name for names in COMMANDS_BY_AUDIENCE.values() for name in names)
