"""A backtest's results as people read them: the verdict, the tables and the HTML page."""

import base64
from collections.abc import Sequence
from typing import Any

from monitor.messages.wording import html_templates
from monitor.times import SECOND_US, spell_duration

SIGNIFICANCE = 0.05
FEW_TARGETS = 20
BASELINES = {
    "shuffled": "the law on shuffled magnitudes",
    "count_rule": "a plain count of events",
    "outlook_rule": "the clustering outlook alone",
}

RELIABILITY_HEADER = ("outlook", "alerts", "expected", "observed")
RULES_HEADER = ("rule", "alerts", "followed", "caught", "alarm fraction", "gain", "area skill", "p")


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


def facts(result: dict[str, Any]) -> dict[str, str]:
    """Return the law's own figures. Ranges are 95%, and quartiles are marked as such."""

    def share(count: int, total: int, key: str) -> str:
        low, high = result[key]
        return (
            f"{count} of {total}, {count / total:.0%} ({low:.0%} to {high:.0%})" if total else "-"
        )

    outlook = result["outlook"]
    fields = {
        "period": f"{result['since'][:10]} to {result['until'][:10]}, {result['events']:,} events",
        "alerts a year": "{:.1f} ({:.1f} to {:.1f})".format(
            result["alerts_per_year"], *result["alerts_per_year_range"]
        ),
        "followed by a larger event": share(
            result["followed"], result["alerts"], "followed_share_range"
        ),
        f"targets caught, M ≥ {result['target_magnitude']:g}": share(
            result["caught"], result["targets"], "caught_share_range"
        ),
        "targets missed": str(result["missed"]),
    }
    if messages := result.get("messages"):
        fields["messages to a person"] = (
            f"{messages['per_year']:.0f} a year, and {messages['worst_day']} on the worst day"
        )
    if result["gain"] is not None:
        fields["gain"] = "{:.3g} ({:.3g} to {:.3g})".format(result["gain"], *result["gain_range"])
    names = {
        "lead_s": "lead time",
        "time_error_s": "fitted minus true time",
        "magnitude_error": "fitted minus true M",
    }
    for case in ("caught", "followed"):
        for key, quartiles in result[f"when_{case}"].items():
            if quartiles:
                low, middle, high = (
                    spell_duration(q * SECOND_US) if key.endswith("_s") else f"{q:+.1f}"
                    for q in quartiles
                )
                fields[f"when {case}: {names[key]}"] = f"{middle} (quartiles {low} and {high})"
    return fields | {
        "outlook: outcomes": "{expected:.1f} expected, {observed} observed".format(**outlook),
        "outlook: log score": "{log_score:z.1f}, background {background_log_score:z.1f}".format(
            **outlook
        ),
    }


def rule_rows(result: dict[str, Any]) -> list[list[str]]:
    """Return the law and the baselines side by side. ``p`` is for the law catching more."""
    rows = []
    for name, text in {"law": "the law", **BASELINES}.items():
        rule, curve = result.get(name, result), result["molchan"].get(name)
        rows.append(
            [
                text + (f" (≥ {rule['min_events']})" if rule.get("min_events") else ""),
                *(f"{round(rule[key], 1):g}" for key in ("alerts", "followed", "caught")),
                f"{rule['alarm_fraction']:.3%}",
                "-" if rule["gain"] is None else f"{rule['gain']:.3g}",
                "{area_skill:.2f} ± {area_skill_error:.2f}".format(**curve) if curve else "-",
                f"{rule['p_value']:.2g}" if "p_value" in rule else "-",
            ]
        )
    return rows


def reliability_rows(result: dict[str, Any]) -> list[list[str]]:
    """Return the mean outlook, the alerts, and the expected and observed outcomes of each bin."""
    return [
        [
            f"{b['expected'] / b['alerts']:.2%}",
            str(b["alerts"]),
            f"{b['expected']:.1f}",
            str(b["observed"]),
        ]
        for b in result["outlook"]["reliability"]
    ]


def watch_table(watches: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """Return a header and rows: how many large earthquakes struck under each kind of watch."""
    sizes = [f"M {row['magnitude']:g}+" for row in watches["sequences"]["targets"]]
    names = {"sequences": "sequences", "after_target": f"after every {sizes[0]}", "law": "the law"}
    header = ["watch", "a year", "time under watch", "alarm fraction"]
    header += [f"{size} {kind}" for size in sizes for kind in ("all", "first shocks", "later")]
    rows = [
        [
            names[name],
            f"{score['watches_per_year']:.1f}",
            f"{score['time_under_watch']:.0%}",
            f"{score['alarm_fraction']:.1%}",
            *(
                "{caught} of {events}".format(**row[kind])
                for row in score["targets"]
                for kind in ("all", "first", "later")
            ),
        ]
        for name, score in watches.items()
    ]
    return header, rows


def html_report(results: Sequence[dict[str, Any]]) -> str:
    """Return the page, with its figures inside it."""
    environment = html_templates("monitor.evaluation", "")
    from monitor.figures.skill import skill_figure  # Matplotlib is slow to import
    from monitor.figures.style import as_png

    figures = [base64.b64encode(as_png(skill_figure([result]))).decode() for result in results]
    page = environment.get_template("report.html")
    return page.render(
        sections=zip(results, figures, strict=True),
        RELIABILITY_HEADER=RELIABILITY_HEADER,
        RULES_HEADER=RULES_HEADER,
        facts=facts,
        reliability_rows=reliability_rows,
        rule_rows=rule_rows,
        watch_table=watch_table,
    )
