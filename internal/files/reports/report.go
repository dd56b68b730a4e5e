// Package reports reads scanners' reports: SARIF 2.1.0, AWS Security Finding Format and OCSF.
package reports

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"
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
}

// Report gathers the checks of one scan. The zero value is empty.
type Report struct {
	// checks holds the current checks of each identity and place.
	checks  map[string]map[string][]check
	repeats int
}

func (r *Report) add(c check) {
	if r.checks == nil {
		r.checks = map[string]map[string][]check{}
	}
	if r.checks[c.identity] == nil {
		r.checks[c.identity] = map[string][]check{}
	}
	c.place, c.detail = digest(c.place), digest(c.detail, c.severity, c.verdict)
	peers := r.checks[c.identity][c.place]
	switch same := slices.IndexFunc(peers, func(p check) bool { return p.detail == c.detail }); {
	case len(peers) > 0 && c.updated < peers[0].updated:
		r.repeats++
	case len(peers) > 0 && c.updated > peers[0].updated:
		r.repeats += len(peers)
		peers = []check{c}
	case same >= 0:
		r.repeats++
		peers[same] = c
	default:
		peers = append(peers, c)
	}
	r.checks[c.identity][c.place] = peers
}

// Violation is a failed check.
type Violation struct {
	ID, Severity, RuleID string
	Suppressed           bool
}

// Summary is what a report comes to. It does not depend on the order of the findings.
type Summary struct {
	Violations []Violation
	// Rows counts the checks. HasRows is false if none passed, since the report may then list only what went wrong.
	Rows    int
	HasRows bool
	// Digest differs between reports that come to different things.
	Digest string
	// Remarks say what was left out.
	Remarks []string
}

// Summarize returns the violations and the rows.
func (r *Report) Summarize() Summary {
	var s Summary
	sum, verdicts, closedCount := sha256.New(), map[string]int{}, 0
	r.each(func(id string, c *check) {
		fmt.Fprintf(sum, "%q %d %q %t\n", id, c.outcome, c.severity, c.suppressed)
		switch c.outcome {
		case closed:
			closedCount++
			return
		case failed:
			s.Violations = append(s.Violations, Violation{ID: fit(id), Severity: c.severity, RuleID: fit(c.ruleID), Suppressed: c.suppressed})
		case passed:
			s.HasRows = true
		case undecided:
			verdicts[c.verdict]++
		}
		s.Rows++
	})
	s.HasRows, s.Digest = s.HasRows || s.Rows == 0, hex.EncodeToString(sum.Sum(nil)[:4])
	for _, verdict := range slices.Sorted(maps.Keys(verdicts)) {
		s.Remarks = append(s.Remarks, fmt.Sprintf("checks that ended in %.40q, and count as rows but not as violations: %d", verdict, verdicts[verdict]))
	}
	if closedCount > 0 {
		s.Remarks = append(s.Remarks, fmt.Sprintf("findings left out as archived, closed or absent: %d", closedCount))
	}
	if r.repeats > 0 {
		s.Remarks = append(s.Remarks, fmt.Sprintf("findings left out as repeats or older versions: %d", r.repeats))
	}
	return s
}

// each visits the checks in a fixed order, with an id that is the identity wherever that is unique.
func (r *Report) each(visit func(id string, c *check)) {
	for _, identity := range slices.Sorted(maps.Keys(r.checks)) {
		places := r.checks[identity]
		for _, place := range slices.Sorted(maps.Keys(places)) {
			peers := places[place]
			slices.SortFunc(peers, func(a, b check) int { return strings.Compare(a.detail, b.detail) })
			for i := range peers {
				id := identity
				if len(places) > 1 {
					id += "#" + place
				}
				if len(peers) > 1 {
					id += "#" + peers[i].detail
				}
				visit(id, &peers[i])
			}
		}
	}
}

// fit shortens an id that is over the limit of 256 bytes, and keeps it distinct.
func fit(id string) string {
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
