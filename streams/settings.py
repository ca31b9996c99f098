"""How to reach an installation."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class KafkaSecurity:
    """`protocol` is PLAINTEXT, SSL, SASL_PLAINTEXT or SASL_SSL. The last three fields are paths of PEM files."""

    protocol: str = "PLAINTEXT"
    mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: str | None = None
    certificate: str | None = None
    key: str | None = None


@dataclass(frozen=True)
class Installation:
    kafka: str
    redis: str = field(repr=False)
    prefix: str = "slabwatch"
    security: KafkaSecurity = field(default_factory=KafkaSecurity)

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def group(self, name: str) -> str:
        return f"{self.prefix}.{name}"
