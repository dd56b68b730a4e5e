// Package reports reads scanners' reports: SARIF 2.1.0, AWS Security Finding Format and OCSF.
package reports

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/schemas"
)

// Report gathers the checks of one scan. The zero value is empty.
type Report struct {
	// Triage keeps the findings that their scanner calls resolved, and tells accepted risks from false positives.
	Triage bool

	// checks holds the current checks of each identity and place.
	checks  map[checkKey][]check
	lists   map[list]listCount
	remarks map[Remark]int
	// unfinished is a file whose page of findings says that more follow, and hasLastPage is set by one that does not.
	unfinished  string
	hasLastPage bool
}

type checkKey struct{ identity, place string }

// Remark is something that a person should know about one file.
type Remark struct{ File, Text string }

// Add takes in a document of a file.
func (r *Report) Add(file string, d *Document) {
	if r.checks == nil {
		r.checks, r.lists, r.remarks = map[checkKey][]check{}, map[list]listCount{}, map[Remark]int{}
	}
	for text, count := range d.remarks {
		r.remarks[Remark{file, text}] += count
	}
	if d.hasNextPage {
		r.unfinished = file
	}
	r.hasLastPage = r.hasLastPage || (d.isPage && !d.hasNextPage)
	for _, c := range d.checks {
		if c.list.file = file; c.outcome != closed {
			n := r.lists[c.list]
			if n.checks++; c.outcome == passed {
				n.passed++
			}
			r.lists[c.list] = n
		}
		r.add(c)
	}
}

func (r *Report) add(c check) {
	key := checkKey{c.identity, c.place}
	peers := r.checks[key]
	leaveOut := func(checks ...check) {
		for _, c := range checks {
			r.remarks[Remark{c.list.file, "findings left out as repeats or older versions"}]++
		}
	}
	switch same := slices.IndexFunc(peers, func(p check) bool { return p.detail == c.detail }); {
	case len(peers) > 0 && c.updated < peers[0].updated:
		leaveOut(c)
	case len(peers) > 0 && c.updated > peers[0].updated:
		leaveOut(peers...)
		peers = []check{c}
	case same < 0:
		peers = append(peers, c)
	case c.weight() > peers[same].weight(): // No time orders the two, so the worse one stands.
		leaveOut(peers[same])
		peers[same] = c
	default:
		leaveOut(c)
	}
	r.checks[key] = peers
}

// Violation is a failed check.
type Violation struct {
	ID, Severity, RuleID string
	Title, Location      string
	Status               schemas.Status
	File                 string
}

// Summary is what a report comes to. It does not depend on the order of the findings.
type Summary struct {
	Violations []Violation
	// Rows counts the checks. It says how much was checked only if OnlyFailures is empty.
	Rows int
	// OnlyFailures names each list that may leave out what passed, and RowsFromSARIF each that seems not to.
	OnlyFailures, RowsFromSARIF []Remark
	// Unfinished is a file that holds a page of findings, if the last page is missing.
	Unfinished string
	// Digest differs between reports that come to different things.
	Digest string
	// Remarks say what was left out or assumed.
	Remarks []Remark
}

// Summarize returns the violations and the rows.
func (r *Report) Summarize() Summary {
	var s Summary
	sum, counts := sha256.New(), maps.Clone(r.remarks)
	r.each(func(id string, c *check) {
		fmt.Fprintf(sum, "%q %d %q %t\n", id, c.outcome, c.severity, c.suppressed)
		switch {
		case c.outcome == failed, c.outcome == closed && c.resolved && r.Triage:
			s.Violations = append(s.Violations, Violation{
				ID: FitID(id), Severity: cmp.Or(c.severity, c.formerSeverity, "unknown"), RuleID: FitID(c.ruleID), Title: c.title, Location: c.location,
				Status: c.status(r.Triage), File: c.list.file,
			})
		case c.outcome == closed:
			counts[Remark{c.list.file, "findings left out as archived, closed or absent"}]++
		case c.outcome == undecided:
			counts[Remark{c.list.file, fmt.Sprintf("checks that ended in %.40q, and count as rows but not as violations", c.verdict)}]++
		}
		if c.outcome != closed {
			s.Rows++
		}
	})
	s.Digest = hex.EncodeToString(sum.Sum(nil)[:4])
	if !r.hasLastPage {
		s.Unfinished = r.unfinished
	}
	for remark, count := range counts {
		s.Remarks = append(s.Remarks, Remark{remark.File, fmt.Sprintf("%s: %d", remark.Text, count)})
	}
	for l, n := range r.lists {
		remark := Remark{l.file, fmt.Sprintf("%d of %d %s passed", n.passed, n.checks, l.name)}
		if !l.complete(n) {
			s.OnlyFailures = append(s.OnlyFailures, remark)
		} else if l.sarif {
			s.RowsFromSARIF = append(s.RowsFromSARIF, remark)
		}
	}
	for _, remarks := range [][]Remark{s.Remarks, s.OnlyFailures, s.RowsFromSARIF} {
		slices.SortFunc(remarks, func(a, b Remark) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Text, b.Text)) })
	}
	return s
}

// each visits the checks in a fixed order, with an id that is the identity wherever that is unique.
func (r *Report) each(visit func(id string, c *check)) {
	keys := slices.SortedFunc(maps.Keys(r.checks), func(a, b checkKey) int {
		return cmp.Or(cmp.Compare(a.identity, b.identity), cmp.Compare(a.place, b.place))
	})
	for k, key := range keys {
		peers := r.checks[key]
		slices.SortFunc(peers, func(a, b check) int { return strings.Compare(a.detail, b.detail) })
		for i := range peers {
			id := key.identity
			if (k > 0 && keys[k-1].identity == id) || (k+1 < len(keys) && keys[k+1].identity == id) {
				id += "#" + key.place
			}
			if len(peers) > 1 {
				id += "#" + peers[i].detail
			}
			visit(id, &peers[i])
		}
	}
}
