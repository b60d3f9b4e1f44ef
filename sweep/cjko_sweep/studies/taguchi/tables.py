"""taguchi.json as tables and sentences, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from cjko_sweep.grid.trial import shown
from cjko_sweep.studies.significance import SIGNIFICANCE, shown_p
from cjko_sweep.studies.summary import TextTable, seconds
from cjko_sweep.studies.taguchi.analysis import level_rpds, predicted_levels
from cjko_sweep.studies.tuning.advice import advice_line, settings_line


def tuning_tables(found: Mapping[str, Any]) -> dict[str, TextTable]:
    tables = {"RPD and S/N by row": _rows(found)}
    if found["best_levels"]:
        tables["Main effects: the mean S/N of each level, and its cost and time"] = _effects(found)
        tables["ANOVA of the RPDs: each effect beside its change from seed to seed"] = _anova(found)
    if any(case["best_levels"] for case in found.get("by_case", {}).values()):
        tables["Main effects of each case: the S/N of each level, and a * where the effect is real"] = _by_case(found)
    return tables


def tuning_verdict(found: Mapping[str, Any]) -> list[str]:
    if not found["best_levels"]:
        return [found["reason"], *found["notes"]]
    lines = [f"Best levels: {settings_line(found['best_levels'])}."]
    if found["confirmation"]:
        lines.append(advice_line(found["confirmation"]))
    if found.get("best_run_levels", predicted_levels(found)) != predicted_levels(found):
        lines.append(
            f"The main effects predict {settings_line(predicted_levels(found))}, and the best row that was run has "
            f"{settings_line(found['best_run_levels'])}. The confirmation ran both."
        )
    noise = [key for key, term in found["anova"].items() if term["p"] is not None and not term["significant"]]
    if len(noise) == len(found["anova"]):
        lines.append("No factor's effect can be told from noise by itself.")
    elif noise:
        lines.append(f"The effect of {', '.join(noise)} cannot be told from noise by itself.")
    return [*lines, *found.get("agreement", ()), *found["notes"]]


def effect_in_words(term: Mapping[str, Any]) -> str:
    if term["significant"]:
        return f"real on these problems (p < {SIGNIFICANCE})"
    if term.get("same_on_every_seed"):
        return "the same on every seed"
    if term["sum_of_squares"]:
        return "cannot be told from noise"
    return "none"


def _rows(found: Mapping[str, Any]) -> TextTable:
    rows = [
        [
            str(row + 1),
            *(shown(levels[found["array"][key][row] - 1]) for key, levels in found["factors"].items()),
            str(found["runs"][row]),
            _number(found["mean_rpd"][row], ".4%"),
            _number(ratio, ".2f"),
            seconds(found["seconds"][row]),
        ]
        for row, ratio in enumerate(found["signal_to_noise"])
    ]
    return TextTable(["row", *found["factors"], "certified runs", "mean RPD", "S/N (dB)", "seconds"], rows)


def _effects(found: Mapping[str, Any]) -> TextTable:
    rows = []
    rpds = level_rpds(found)
    for key, levels in found["factors"].items():
        times = found["level_seconds"][key]
        for level, effect, rpd, time in zip(levels, found["main_effects"][key], rpds[key], times, strict=True):
            slower = f"{time / min(times):.1f}×" if min(times) else "–"
            verdict = "predicted best" if level == predicted_levels(found)[key] else ""
            rows.append([key, shown(level), f"{effect:.2f}", f"{rpd:.4%}", seconds(time), slower, verdict])
    return TextTable(["factor", "level", "S/N (dB)", "mean RPD", "seconds", "beside the fastest", ""], rows)


def _by_case(found: Mapping[str, Any]) -> TextTable:
    rows = []
    for key, levels in found["factors"].items():
        for case, own in found["by_case"].items():
            if own["best_levels"]:
                effects = zip(levels, own["main_effects"][key], strict=True)
                best = shown(own["best_levels"][key]) + (" *" if key in own["real_effects"] else "")
                rows.append([key, case, ", ".join(f"{shown(level)}: {effect:.1f}" for level, effect in effects), best])
    return TextTable(["factor", "case", "S/N (dB) by level", "best"], rows)


def _anova(found: Mapping[str, Any]) -> TextTable:
    rows = [
        [
            key,
            str(term["df"]),
            f"{term['sum_of_squares']:.3g}",
            f"{term['noise_df']:,}",
            f"{term['noise_sum_of_squares']:.3g}",
            _number(term["f"], ".2f"),
            shown_p(term["p"]),
            effect_in_words(term),
        ]
        for key, term in found["anova"].items()
    ]
    return TextTable(["factor", "df", "sum of squares", "noise df", "noise squares", "F", "p", "effect"], rows)


def _number(value: float | None, style: str) -> str:
    return "–" if value is None else format(value, style)
