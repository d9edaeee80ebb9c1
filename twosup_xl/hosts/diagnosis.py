"""What installing and diagnosing have to say."""

from dataclasses import dataclass

# Stands in all generated code, so that we never replace or remove a file of the user's.
MARK = "Written by twosup install"


class HostError(Exception):
    """The work for a host cannot be done. The message says why, and what to do."""


@dataclass(frozen=True)
class Finding:
    """One check by the doctor. It failed if it has a `remedy`; a `mild` failure need not stop the formulas."""

    fact: str
    remedy: str = ""
    mild: bool = False

    @property
    def failed(self) -> bool:
        return bool(self.remedy) and not self.mild

    def __str__(self) -> str:
        if not self.remedy:
            return f"ok       {self.fact}"
        return f"{'warning' if self.mild else 'PROBLEM'}  {self.fact}\n         {self.remedy}"


def verdict(passed: bool, good: str, bad: str, remedy: str, *, mild: bool = False) -> Finding:
    return Finding(good) if passed else Finding(bad, remedy, mild)
