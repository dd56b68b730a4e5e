package files

import (
	"slices"
	"strings"
)

// The words that exports have for a check's result, and the headings that they stand under.
var (
	passWords = []string{"pass", "passed", "passing", "ok", "success", "successful", "succeeded", "compliant", "healthy", "satisfied"}
	failWords = []string{"fail", "failed", "failing", "failure", "noncompliant", "notcompliant", "unhealthy", "notsatisfied", "alarm", "nok"}
	// neitherWords are for a check that did not apply, that a person must make, or that was dealt with.
	neitherWords = []string{
		"skip", "skipped", "na", "n/a", "notapplicable", "notchecked",
		"manual", "info", "warn", "warning", "muted", "suppressed", "exempt", "excluded", "fixed", "resolved",
	}
	// resultEndings end a heading, as in "Check Result" and "ComplianceState".
	resultEndings = []string{"result", "results", "status", "state", "outcome", "verdict", "compliance", "compliancetype", "evaluation", "pass/fail"}
)

// verdict is what a cell says of a check.
type verdict uint8

const (
	noVerdict verdict = iota
	passVerdict
	failVerdict
	neitherVerdict
)

// verdictOf also reads yes and no under a heading such as Passed or Failed.
func verdictOf(key, cell string) verdict {
	if len(cell) > len("not applicable") {
		return noVerdict
	}
	word := nameKey(withoutFullStop(cell))
	yes, no := slices.Contains([]string{"true", "yes", "y", "1"}, word), slices.Contains([]string{"false", "no", "n", "0"}, word)
	asksPass, asksFail := slices.Contains(passWords, strings.TrimPrefix(key, "is")), slices.Contains(failWords, strings.TrimPrefix(key, "is"))
	switch {
	case slices.Contains(passWords, word), yes && asksPass, no && asksFail:
		return passVerdict
	case slices.Contains(failWords, word), no && asksPass, yes && asksFail:
		return failVerdict
	case slices.Contains(neitherWords, word):
		return neitherVerdict
	}
	return noVerdict
}

func namesResults(key string) bool {
	return slices.ContainsFunc(resultEndings, func(ending string) bool { return strings.HasSuffix(key, ending) })
}

func withoutFullStop(cell string) string { return strings.TrimSuffix(cell, ".") }
