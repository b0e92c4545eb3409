"""Verdicts as sentences. They are plain text: whatever shows them escapes them whole."""

import math
from collections.abc import Sequence
from typing import TypeVar

from .amounts import apart, decimals_for, percent, rounded, two_digits
from .findings import Claim, Doubt, Gap, Stretch, Verdict
from .settings import Range, Settings
from .terms import MEASURE, ORDINAL, Terms

T = TypeVar("T")
_KNOWN_AS = {
    1: {2: "for incomes, the poverty gap", 3: "for incomes, the severity of poverty"},
    -1: {2: "for claims, the stop-loss premium", 3: "which weighs large losses most"},
}
_TASTE = {2: "to anyone who dislikes risk", 3: "to anyone who most dislikes the risk of the worst"}
_WORTH_SAYING = 0.1  # the share of one sample that lies beyond all of the other
_NARROW = 0.25  # a lead on a smaller share of the values, at their top, is a lead in the mean


class Sentences:
    """What there is to say of one pair."""

    def __init__(self, verdict: Verdict, terms: Terms, settings: Settings) -> None:
        self.verdict, self.terms, self.settings = verdict, terms, settings
        self.second_leads = verdict.leader == verdict.names[1]
        self.x, self.y = self._better_first([terms.labels[name] for name in verdict.names])
        self.measure = MEASURE[settings.sign]
        self.threshold = "line" if settings.sign > 0 else "threshold"
        self.higher, self.lower = ("higher", "lower")[:: settings.sign]
        self.above, self.below = ("above", "below")[:: settings.sign]

    def headline(self) -> str:
        by_finding = {
            "dominates": self._dominates,
            "ahead": self._ahead,
            "partly ahead": self._partly_ahead,
            "crossing": self._crossing,
            "no difference": self._no_difference,
            "too few": self._too_few,
        }
        return by_finding[self.verdict.finding]()

    def in_brief(self) -> list[str]:
        """The doubts and the sizes, which stand beside the headline of every pair."""
        verdict = self.verdict
        lines = [*self._trade_off(), *self._doubts(), *self._beyond_reach()]
        if verdict.rates is not None:
            lines.append(f"At the {self.threshold}: {self._shares(verdict.rates)}.")
        if verdict.widest_gap.difference and verdict.widest_gap != verdict.rates:
            lines.append(f"Widest gap: {self._shares(verdict.widest_gap)}.")
        medians = " and ".join(map(self.amount, self._better_first(verdict.medians)))
        if verdict.means is None:
            return [*lines, f"Medians: {medians}, for {self.x} and {self.y}."]
        return [*lines, f"Means: {self._means(verdict.means)}. Medians: {medians}."]

    def in_full(self) -> list[str]:
        """Those, and what the verdict means for a decision."""
        verdict, claim = self.verdict, self.verdict.dominance
        lines = [*self.in_brief(), *self._crossings(), *self._on_the_users_range()]
        if claim is not None:
            return lines if self._wholly_apart() else [*lines, self._meaning(claim)]
        if verdict.finding == "partly ahead":
            return [*lines, f"So {self.x} is partly ahead, which ranks neither above the other."]
        if verdict.finding == "crossing":
            taste = "your attitude to risk" if verdict.line is None else "the measure of poverty"
            also = "" if self.settings.ordinal else f", or on {taste}"
            return [*lines, f"So which is better depends on the {self.threshold}{also}."]
        if self.settings.known:
            return lines
        return [*lines, "That does not prove them equal: more data may tell them apart."]

    def amount(self, value: float) -> str:
        return self.terms.amount(value, self.verdict.spread)

    def _dominates(self) -> str:
        assert self.verdict.dominance is not None
        order, measure = self.verdict.dominance.order, ""
        start = f"{self.terms.subject} {self.higher} for {self.x} than for {self.y}"
        whole_range = self.settings.known or not self.settings.interval
        if order > 1 and self.verdict.line is None and whole_range:
            start = f"{self.terms.subject} better for {self.x} than for {self.y}, {_TASTE[order]}"
            measure = f" in the {self.measure[order]}"
        elif order > 1:  # on a part of the range, it says nothing of anyone's choice
            start = f"{self.x} has a smaller {self._measured(order)} than {self.y}"
        start += f"{self._reach()}: {ORDINAL[order]}-order dominance"
        if self.settings.known:
            return f"{start}, exactly."
        stretch = self.verdict.stretches[0]
        return f"{start}, shown {self._where(stretch, measure)}{_p(stretch)}."

    def _ahead(self) -> str:
        assert self.verdict.dominance is not None
        order = self.verdict.dominance.order
        (stretch,) = (s for s in self._stretches(self.verdict.dominance.better) if s.order == order)
        if self._wholly_apart():
            of = self.terms.of_outcome("of")
            every = f"Every value{of} {'for' if of else 'of'} {self.x} is {self.above} every"
            return f"{every} value {'for' if of else 'of'} {self.y}{_p(stretch)}."
        nowhere = f"clearly {self.lower}" if order == 1 else "it is clearly behind"
        return f"{self._leads(stretch)}, and {nowhere} nowhere{self._reach()}{_p(stretch)}."

    def _partly_ahead(self) -> str:
        verdict, end = self.verdict, f"the data do not rank them{self._reach()}."
        if verdict.less_downside is not None:
            return f"{self._less_downside(verdict.less_downside)}: {end}"
        stretch = verdict.stretches[0]
        against = " and ".join(map(self._against, verdict.doubts))
        return f"{self._leads(stretch)}{_p(stretch)}. But in the samples {self.y} {against}: {end}"

    def _against(self, doubt: Doubt) -> str:
        if doubt.at is None:
            return f"has the {self.higher} mean"
        size = f"{doubt.t:.1f} standard errors"
        if doubt.shares_apart is not None:
            size = f"{_points(doubt.shares_apart)} ({size})"
        return f"is ahead near {self.amount(doubt.at)}, by {size}"

    def _crossing(self) -> str:
        """The lead that concerns more people comes first."""
        both = (self._stretches(name)[0] for name in self.verdict.names)
        main, other = sorted(both, key=lambda stretch: (-stretch.share, stretch.lower))
        name = self.terms.labels[other.ahead]
        against = f"{name} is ahead {self._where(other)}"
        if other.order > 1:
            against = self._leads(other)
        end = "neither dominates" if self.settings.known else "the data do not rank them"
        return f"{self._leads(main)}. But {against}: the curves cross, and {end}{self._reach()}."

    def _no_difference(self) -> str:
        both = f"between {self.x} and {self.y}{self._reach()}"
        if self.settings.known:
            return f"There is no difference{self.terms.of_outcome('in')} {both}."
        return (
            f"No difference{self.terms.of_outcome('in')} was found {both}, but a gap of up to "
            f"{_points(self.verdict.largest_gap_possible)} in the {self.measure[1]} some value "
            "could be hiding."
        )

    def _too_few(self) -> str:
        verdict, (n, m) = self.verdict, self.verdict.n_units
        have = f"{n}" if n == m and verdict.units != "observations" else f"{n} and {m}"
        among = " among so many samples" if self.settings.n_samples > 2 else ""
        cause = f"{have} can never reach the {100 * self.settings.alpha:g}% level{among}"
        if not verdict.method.startswith(("permutations", "swaps")):
            counted = "in effect they have" if verdict.units == "replicates" else "they have"
            cause = f"{counted} {have}, which give no standard error that can be trusted"
        each = "" if verdict.method.startswith("swaps") else " in each sample"
        return (
            f"Too few {verdict.units} to compare {self.x} and {self.y}: {cause}. "
            f"It needs {verdict.n_needed}{each}."
        )

    def _leads(self, stretch: Stretch) -> str:
        """Who is ahead, where, for how many and by how much."""
        (other,) = set(self.verdict.names) - {stretch.ahead}
        x, y = self.terms.labels[stretch.ahead], self.terms.labels[other]
        if stretch.order == 1:
            return f"{self.terms.subject} {self.higher} for {x} than for {y} {self._where(stretch)}"
        if stretch.to_the_means and stretch.share < _NARROW and self.verdict.means:
            by = two_digits(abs(self.verdict.means.difference))
            return f"{x} has a {self.higher} mean{self.terms.of_outcome('of')} than {y}, by {by}"
        return f"{x} has a smaller {self._measured(stretch.order)} than {y} {self._where(stretch)}"

    def _where(self, stretch: Stretch, measure: str = "") -> str:
        size = _points(stretch.widest) if stretch.order == 1 else two_digits(stretch.widest)
        where = self._span((stretch.lower, stretch.upper))
        if stretch.to_the_means:
            start = self.amount(stretch.lower if self.settings.sign > 0 else stretch.upper)
            where = f"from {start} {'up' if self.settings.sign > 0 else 'down'} through the means"
        if stretch.lower == stretch.upper:
            return f"{where}, by {size}{measure}"
        if not self.settings.known:  # whose rows need not be people
            where += f", where {percent(stretch.share)}% of the values lie"
        return f"{where}, by up to {size}{measure}"

    def _less_downside(self, safer: str) -> str:
        (other,) = set(self.verdict.names) - {safer}
        x, y = self.terms.labels[safer], self.terms.labels[other]
        where = "" if self.settings.known else " in the sample"
        return (
            f"{x} has less downside{self.terms.of_outcome('in')} than {y}, but {y} has the "
            f"{self.higher} mean{where}"
        )

    def _trade_off(self) -> list[str]:
        if (safer := self.verdict.less_downside) is None:
            return []
        (stretch,) = (s for s in self._stretches(safer) if s.order == 2)
        if self.verdict.finding == "partly ahead":
            return [f"{self._leads(stretch)}{_p(stretch)}."]
        return [f"{self._less_downside(safer)}."]

    def _meaning(self, claim: Claim) -> str:
        if self.verdict.finding == "ahead":
            start = f"So {self.x} is ahead at {ORDINAL[claim.order]} order."
            wanted = f"at every {self.threshold}"
            if claim.order > 1 and self.verdict.line is None:
                wanted = "in the means too" if claim.shown else f"{wanted} of a wide range"
                wanted += "" if claim.shown else ", and in the means"
            elif claim.interval is not None:
                wanted += f" {self._span(claim.interval)}"
            return f"{start} That is less than dominance, which needs a clear lead {wanted}."
        if self.settings.known:
            measure = self.measure[claim.order] + (" it" if claim.order == 1 else "")
            return (
                f"So at no {self.threshold} does {self.x} have the larger {measure}{self._reach()}."
            )
        if claim.order > 1:
            known_as = _KNOWN_AS[self.settings.sign][claim.order]
            gain = f"{self.x} has a smaller {self.measure[claim.order]} ({known_as})"
        else:
            gain = f"a smaller share of {self.x} is at or {self.below} it"
        level = "level" if self.settings.ordinal else self.threshold
        rest = "Outside the range, dominance is not contradicted, but nor is it shown."
        if self.verdict.line is not None:
            rest = f"Nothing is said of values {self.above} {self.amount(self.verdict.line)}."
        return f"So for any {level} in that range, {gain}. {rest}"

    def _doubts(self) -> list[str]:
        """In some tail, samples nearly always disagree by a fraction of a standard error."""
        return [
            f"Take care: in the samples {self.y} {self._against(doubt)}. That may be chance."
            for doubt in self.verdict.doubts
            if self.verdict.dominance is not None and doubt.t >= 1
        ]

    def _wholly_apart(self) -> bool:
        """Is that all there is to say? Small samples cannot show dominance even so."""
        beyond = self._better_first(self.verdict.beyond_reach)[0]
        return beyond == 1 and self.verdict.finding == "ahead" and self.verdict.line is None

    def _beyond_reach(self) -> list[str]:
        share, verdict = self._better_first(self.verdict.beyond_reach)[0], self.verdict
        if not verdict.dominance or verdict.line is not None or self._wholly_apart():
            return []
        if share < _WORTH_SAYING:
            return []
        return [f"{percent(share)}% of {self.x} lie {self.above} every value of {self.y}."]

    def _on_the_users_range(self) -> list[str]:
        if self.settings.interval is None or self.verdict.finding == "dominates":
            return []
        for claim in self.verdict.shown:
            assert claim.interval is not None
            p = "" if claim.p_shown is None else f" (p = {claim.p_shown:.2g})"
            return [
                f"On your range, {self._span(claim.interval)}, {self.terms.labels[claim.better]} "
                f"is ahead throughout at {ORDINAL[claim.order]} order{p}."
            ]
        if self.verdict.outcome != "crossing":
            return []
        advice = " To ignore all values beyond a poverty line, set line in place of interval."
        advice = advice if self.verdict.line is None else ""
        return [f"On your range neither is clearly ahead throughout.{advice}"]

    def _shares(self, gap: Gap) -> str:
        assert gap.at is not None
        decimals = decimals_for(gap, 100, at_least=0)
        x, y = (rounded(100 * share, decimals) for share in self._better_first(gap.values))
        return (
            f"{x}% of {self.x} and {y}% of {self.y} are at or {self.below} {self.amount(gap.at)} "
            f"({apart(gap, 100, decimals, 'points')})"
        )

    def _means(self, gap: Gap) -> str:
        decimals = decimals_for(gap, 1, at_least=2 - math.floor(math.log10(self.verdict.spread)))
        x, y = (rounded(mean, decimals) for mean in self._better_first(gap.values))
        return f"{x} for {self.x} and {y} for {self.y} ({apart(gap, 1, decimals, 'apart')})"

    def _crossings(self) -> list[str]:
        """A sentence for each order at which both samples' claims are refuted."""
        lines = []
        for order in self.settings.orders:
            if not all(c.refuted for c in self.verdict.claims if c.order == order):
                break
            start = f"At {ORDINAL[order]} order"
            if here := [c for c in self.verdict.crossings if c.order == order]:
                first, last = here[0].ahead_below, here[-1].ahead_above
                lines.append(
                    f"{start} the curves cross{self._near(order)}: {self.terms.labels[first]} is "
                    f"ahead at lower values, and {self.terms.labels[last]} at higher ones."
                )
            elif order == 3 and self.verdict.line is None:  # its curves go on beyond the data
                lines.append(f"{start} the one with the lower curve has the worse mean.")
        return lines

    def _better_first(self, both: Sequence[T]) -> Sequence[T]:
        return both[::-1] if self.second_leads else both

    def _stretches(self, name: str) -> list[Stretch]:
        return [stretch for stretch in self.verdict.stretches if stretch.ahead == name]

    def _measured(self, order: int) -> str:
        return f"{self.measure[order]}{self.terms.of_outcome('in')}"

    def _reach(self) -> str:
        if self.verdict.line is None:
            return ""
        if self.settings.sign < 0:
            return f", from the threshold of {self.amount(self.verdict.line)} up"
        return f", up to the poverty line of {self.amount(self.verdict.line)}"

    def _span(self, interval: Range) -> str:
        lower, upper = map(self.amount, interval)
        return f"at {lower}" if lower == upper else f"from {lower} to {upper}"

    def _near(self, order: int) -> str:
        places = [self.amount(c.at) for c in self.verdict.crossings if c.order == order]
        more = f" and {len(places) - 4} other places" if len(places) > 4 else ""
        return f" near {' and '.join(places[:4])}{more}" if places else ""


def _points(share: float) -> str:
    return f"{percent(share)} percentage points"


def _p(stretch: Stretch) -> str:
    return "" if stretch.pvalue is None else f" (p = {stretch.pvalue:.2g})"


def stated_order(labels: Sequence[str], alpha: float, p_equal: float, p_ordered: float) -> str:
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
    return f"Isotonic test: the second-order ranking {', '.join(labels)} (best first) is {finding}."
