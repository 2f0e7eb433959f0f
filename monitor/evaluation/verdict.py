"""Say in plain words what a backtest's numbers come to."""

from typing import Any

SIGNIFICANCE = 0.05
FEW_TARGETS = 20
BASELINES = {
    "shuffled": "the law on shuffled magnitudes",
    "count_rule": "a plain count of events",
    "outlook_rule": "the clustering outlook alone",
}


def has_skill(result: dict[str, Any]) -> bool:
    """Tell whether the law caught significantly more than every baseline."""
    return all(result[name]["p_value"] < SIGNIFICANCE for name in BASELINES)


def verdict(result: dict[str, Any]) -> str:
    """Return the verdict and its grounds."""
    targets, size = result["targets"], f"M {result['target_magnitude']:g} or more"
    if not targets:
        return f"No skill can be shown: there is no independent earthquake of {size} to catch."
    others = ", ".join(
        f"{text} caught {result[name]['caught']:.3g}" for name, text in BASELINES.items()
    )
    grounds = (
        f"With {result['alerts_per_year']:.3g} alerts a year the law caught {result['caught']} of "
        f"{targets} earthquakes of {size}; at about the same rate, {others}."
    )
    if has_skill(result):
        weakest = max(result[name]["p_value"] for name in BASELINES)
        return (
            f"Skill beyond ordinary clustering, on this catalogue (p ≤ {weakest:.2g} against each "
            f"baseline). {grounds} Confirm it on data that played no part in choosing the settings."
        )
    caveat = " So few targets could not show a modest skill." if targets < FEW_TARGETS else ""
    return f"No skill beyond ordinary clustering was found. {grounds}{caveat}"
