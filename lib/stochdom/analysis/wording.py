"""Verdicts as sentences. They are plain text: whatever shows them escapes them whole."""

import math

from .verdicts import ORDERS, Claim, Rule, Verdict

ORDINAL = {1: "first", 2: "second", 3: "third"}
_RISK_AVERSE = "every risk-averse investor"
_WARY = "who also fears the downside most"

# By the sign of the values, and the order: what a curve measures, and who prefers a lower one.
_MEASURE = {
    1: {
        1: "share at or below the line (for incomes, the poverty rate)",
        2: "mean shortfall (for incomes, the poverty gap)",
        3: "mean squared shortfall (for incomes, the severity of poverty)",
    },
    -1: {
        1: "chance of reaching the threshold",
        2: "stop-loss premium (mean excess over the threshold)",
        3: "mean squared excess over the threshold",
    },
}
_WHO = {
    1: {1: "everyone who prefers more", 2: _RISK_AVERSE, 3: f"{_RISK_AVERSE} {_WARY}"},
    -1: {
        1: "everyone who prefers less",
        2: "every risk-averse insurer",
        3: "every risk-averse insurer who also fears large losses most",
    },
}


def amount(value: float, verdict: Verdict) -> str:
    """A value, to about a thousandth of the data's spread."""
    decimals = max(3 - math.floor(math.log10(verdict.spread)), 0)
    if decimals > 8 or abs(value) > 1e15:
        return f"{value:.6g}"
    text = f"{value:z,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def span(claim: Claim, verdict: Verdict) -> str:
    if claim.interval is None:
        return ""
    lower, upper = (amount(end, verdict) for end in claim.interval)
    return f"at {lower}" if lower == upper else f"from {lower} to {upper}"


def headline(verdict: Verdict) -> str:
    """The verdict in one sentence."""
    (x, y), claim = verdict.names, verdict.dominance
    reach = (
        "" if verdict.line is None else f" up to the poverty line, {amount(verdict.line, verdict)}"
    )
    if claim is not None:
        status = (
            f"shown {span(claim, verdict)}" if claim.shown else "not contradicted, but not shown"
        )
        return f"{_says(claim)}{reach}: {status}."
    if verdict.outcome == "crossing":
        return f"The curves of {x} and {y} cross{_near(verdict, 1)}: no dominance found{reach}."
    return f"No difference was found between {x} and {y}{reach}."


def explanation(verdict: Verdict, rule: Rule) -> list[str]:
    """What lies behind the headline, and what it means for a decision."""
    if verdict.outcome == "no difference":
        return ["That does not prove them equal: the data may be too few to tell them apart."]
    fallen = [s for s in ORDERS if all(c.refuted for c in verdict.claims if c.order == s)]
    lines = [_crossed(verdict, order) for order in fallen]
    threshold = "line" if rule.sign > 0 else "threshold"
    for shown in verdict.shown:
        lines.append(
            f"Shown at {ORDINAL[shown.order]} order (p = {shown.p_shown:.2g}): for every "
            f"{threshold} {span(shown, verdict)}, {shown.better} has a lower "
            f"{_MEASURE[rule.sign][shown.order]}."
        )
    claim = verdict.dominance
    if claim is None:
        if len(fallen) < len(ORDERS):
            lines.append(f"At {ORDINAL[len(fallen) + 1]} order the data do not tell them apart.")
        choice = "your attitude to risk" if verdict.line is None else "the measure of poverty"
        return [*lines, f"Which is better depends on the {threshold}, or on {choice}."]

    (reverse,) = (c for c in verdict.claims if c.order == claim.order and c is not claim)
    lines.append(
        f"That {_says(reverse)} is refuted (p = {reverse.p_refuted:.2g}). That {claim.better} "
        f"dominates is not (p = {claim.p_refuted:.2g}), which does not prove it"
        + (" outside that range." if claim.shown else ".")
    )
    if claim.p_refuted < 1 and claim.p_refuted / rule.correction <= rule.alpha:
        lines.append("Take care: without the correction for many tests, that would be refuted too.")
    measure = _MEASURE[rule.sign][claim.order]
    if verdict.line is not None:
        meaning = f"at no line up to the poverty line does {claim.better} have a higher {measure}"
    else:
        meaning = (
            f"{claim.better} is preferred by {_WHO[rule.sign][claim.order]}, and at no "
            f"{threshold} does it have a higher {measure}"
        )
    return [*lines, f"If the dominance holds throughout, {meaning}."]


def stated_order(names: tuple[str, ...], p_equal: float, p_ordered: float, alpha: float) -> str:
    """What the two isotonic tests say of an order that the user stated."""
    if p_ordered <= alpha:
        finding = f"refuted (p = {p_ordered:.2g})"
    elif p_equal <= alpha:
        finding = (
            f"not contradicted (p = {p_ordered:.2g}), and equality is rejected in its favour "
            f"(p = {p_equal:.2g})"
        )
    else:
        finding = f"not contradicted, but nor is equality (p = {p_equal:.2g})"
    return f"Isotonic test: the second-order ranking {', '.join(names)} (best first) is {finding}."


def _says(claim: Claim) -> str:
    return f"{claim.better} dominates {claim.worse} at {ORDINAL[claim.order]} order"


def _near(verdict: Verdict, order: int) -> str:
    places = [amount(c.at, verdict) for c in verdict.crossings if c.order == order]
    more = f" and {len(places) - 4} other places" if len(places) > 4 else ""
    return f" near {' and '.join(places[:4])}{more}" if places else ""


def _crossed(verdict: Verdict, order: int) -> str:
    start = f"At {ORDINAL[order]} order neither dominates"
    here = [c for c in verdict.crossings if c.order == order]
    if not here:  # only at order 3, whose curves go on beyond the data
        return f"{start}: the one with the lower curve has the worse mean."
    return (
        f"{start}: the curves cross{_near(verdict, order)}. {here[0].ahead_below} is ahead at "
        f"lower values, and {here[-1].ahead_above} at higher ones."
    )
