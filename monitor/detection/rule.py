"""A rule is one detector on one region."""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.config import Detector, Region

RuleKey = tuple[str, str]
"""A region's name and a detector's."""


@dataclass(frozen=True)
class Rule:
    """One detector on one region."""

    region_name: str
    region: Region
    detector: Detector

    @property
    def key(self) -> RuleKey:
        """The region's name and the detector's."""
        return self.region_name, self.detector.name


def rules_of(regions: Mapping[str, Region]) -> list[Rule]:
    """Pair each region with each of its detectors."""
    return [Rule(name, r, detector) for name, r in regions.items() for detector in r.detectors]
