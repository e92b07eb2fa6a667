"""What a test of declared types has to say."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TypeReport:
    """Sentences, each of which begins with the name of what was declared.

    Attributes:
        findings: Where the declaration looks wrong.
        doubts: Where the data is lopsided, which the gait, the commands or the robot could also cause.
        untested: What this data cannot tell.
    """

    findings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    untested: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.findings
