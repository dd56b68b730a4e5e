package reports

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// outcome is how a check ended.
type outcome uint8

const (
	failed outcome = iota
	passed
	// undecided is a check that ran, or was meant to, and neither passed nor failed.
	undecided
	// closed is a finding that its scanner no longer stands by.
	closed
	// unreadable is a word that might mean a failure, and so must not pass for anything else.
	unreadable
)

// check is one result or finding, in the terms that the formats share.
type check struct {
	// identity stays the same from one run of the scanner to the next.
	identity string
	// place tells apart checks that a scanner gave one identity, and detail those that also share a place.
	place, detail string
	// updated orders the versions of a finding. It is in any unit.
	updated int64

	outcome outcome
	// verdict is the report's own word for the outcome.
	verdict          string
	severity, ruleID string
	suppressed       bool
	// confirmed says that somebody found the finding to be true, and resolved that it is closed because it was fixed.
	confirmed, resolved bool
	// formerSeverity is that of a SARIF result that is gone. It stays out of the digest of the report.
	formerSeverity  string
	title, location string
	list            list
}

// list names the checks that one scanner wrote into one file. Each list must show for itself that it holds
// the passed checks too, or else its failures would be added to the rows of the others, and could raise the score.
type list struct {
	file, name string
	sarif      bool
}

func findingsList(format, verdict string) list {
	if verdict == "" {
		return list{name: format + " findings that come from no check"}
	}
	return list{name: format + " checks"}
}

type listCount struct{ checks, passed int }

// complete reports whether a list shows how much was checked. A linter that reports problems may add a pass or two.
func (l list) complete(n listCount) bool {
	if l.sarif {
		return n.passed*5 >= n.checks
	}
	return n.passed > 0
}

func (d *Document) add(c check) {
	c.place, c.detail = digest(c.place), digest(c.detail, c.severity, c.verdict)
	if c.title, c.location = firstLine(c.title), firstLine(c.location); c.outcome != failed && !c.resolved {
		c.title, c.location = "", ""
	}
	d.checks = append(d.checks, c)
}

// firstLine returns a copy of a text's first line, cut to what an event keeps.
func firstLine(text string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return fmt.Sprintf("%.256s", strings.TrimSpace(line))
}

// status returns the status of a failed check. Only ASFF says whether a suppressed finding is a true one.
func (c *check) status(triage bool) schemas.Status {
	switch {
	case c.outcome == closed:
		return schemas.Resolved
	case c.suppressed && c.confirmed && triage:
		return schemas.RiskAccepted
	case c.suppressed:
		return schemas.FalsePositive
	}
	return schemas.Pending
}

// weight ranks two reports' words on one check.
func (c *check) weight() int {
	switch {
	case c.outcome != failed:
		return -int(c.outcome)
	case c.suppressed:
		return 0
	}
	return 2 + slices.Index([]string{"low", "medium", "high", "critical"}, c.severity)
}

// FitID shortens an id that is over the limit of 256 bytes, and keeps it distinct.
func FitID(id string) string {
	const limit, kept = 256, 200
	if len(id) <= limit {
		return id
	}
	return strings.ToValidUTF8(id[:kept], "") + "~" + digest(id)
}

func digest(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return hex.EncodeToString(sum[:8])
}
