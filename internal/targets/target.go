// Package targets merges the scans of one thing into one lasting score, and sums targets into roll-ups.
// Like package scoring it does no I/O, and any order and repetition of events ends in the same score.
package targets

import (
	"slices"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Target holds all that a target's score is computed from. Its violations and its scans are kept by the caller.
// The zero value is a target that no event has named.
type Target struct {
	// Counts holds the violations by severity and status. Its Rows is the greatest count that any event gave.
	Counts scoring.Scan
	// New counts the counted violations that were first detected since the last scan began.
	New int64
	// Last is the whole scan that began latest. Its ID is empty while there is none.
	Last Scan
	// Awaited are the completed scans that could become the last, once the rest of their detections are in.
	Awaited []Awaited
	// Stale says that the last scan may have moved, so that all else is unsure until Recount.
	Stale bool
}

// Awaited is a scan that lacks some of the violations that its completion counts.
type Awaited struct{ Began, Missing int64 }

// Violation is a violation as a target holds it.
type Violation struct {
	scoring.Violation
	// FirstDetected is the time of its earliest detection.
	FirstDetected int64
}

// Status returns a violation's status in the target, where the last scan resolves what it did not find.
func (t *Target) Status(v *Violation) schemas.Status {
	if t.Last.ID != "" && v.Detected && v.Detection.Time < t.Last.Began {
		return schemas.Resolved
	}
	return v.Status()
}

// Counted reports whether a violation weighs on the target's score.
func (t *Target) Counted(v *Violation) bool { return v.Counted() && t.Status(v) != schemas.Resolved }

// IsNew reports whether a violation is one of those that New counts.
func (t *Target) IsNew(v *Violation) bool {
	return t.Counted(v) && (t.Last.ID == "" || v.FirstDetected >= t.Last.Began)
}

// Count adds a violation to the counts, or with n = -1 takes it away.
func (t *Target) Count(v *Violation, n int64) {
	if v.Detected {
		t.Counts.Count(v.Severity, t.Status(v), n)
	}
	if t.IsNew(v) {
		t.New += n
	}
}

// Merge applies an event to the target and to v, the violation that it names (nil for a scan update), and
// reports whether either changed. An event that is no review must also go through ScanOf and MergeScan.
func (t *Target) Merge(v *Violation, e *schemas.Event, at scoring.Origin) (changed bool) {
	if e.HasRows && (!t.Counts.HasRows || e.Rows > t.Counts.Rows) {
		t.Counts.Rows, t.Counts.HasRows, changed = e.Rows, true, true
	}
	if v == nil {
		return changed
	}
	t.Count(v, -1)
	held, has := &v.Review, v.Reviewed
	if e.Type == schemas.ViolationDetected {
		held, has = &v.Detection, v.Detected
		if t.arrived(v, e.Time); !v.Detected || e.Time < v.FirstDetected {
			v.FirstDetected, changed = e.Time, true
		}
	}
	if !has || !later(held, &scoring.Stamp{Version: e.Version, Time: e.Time, Origin: at}) {
		changed = v.Set(e, at) || changed
	}
	t.Count(v, +1)
	return changed
}

// later puts time before version, because versions start again with each scan.
func later(a, b *scoring.Stamp) bool {
	return a.Time > b.Time || (a.Time == b.Time && a.After(b))
}

// arrived credits a detection to the awaited scans that had none of its violation.
func (t *Target) arrived(v *Violation, time int64) {
	for i := range t.Awaited {
		if a := &t.Awaited[i]; time >= a.Began && (!v.Detected || v.Detection.Time < a.Began) {
			a.Missing--
			t.Stale = t.Stale || a.Missing <= 0
		}
	}
}

// Recount finds the last scan among all the target's scans, given the time of each violation's latest
// detection. It spoils both lists, and leaves the counts at zero: pass every violation to Count next.
func (t *Target) Recount(scans []Scan, detections []int64) {
	*t = Target{Counts: scoring.Scan{Rows: t.Counts.Rows, HasRows: t.Counts.HasRows}}
	scans = slices.DeleteFunc(scans, func(s Scan) bool { return !s.mayBeWhole() })
	slices.SortFunc(scans, compareScans)
	slices.Sort(detections)
	for _, s := range slices.Backward(scans) {
		earlier, _ := slices.BinarySearch(detections, s.Began)
		missing := s.TotalViolations - int64(len(detections)-earlier)
		if missing <= 0 {
			t.Last = s
			return
		}
		t.Awaited = append(t.Awaited, Awaited{Began: s.Began, Missing: missing})
	}
}

// AsScan returns the counts and rows that the target's score follows from.
func (t *Target) AsScan() scoring.Scan {
	scan := t.Counts
	if t.Last.ID != "" {
		scan.Rows, scan.HasRows = t.Last.Rows, true
	}
	return scan
}

// Score computes the score of the target with the given id. The target must not be Stale.
func (t *Target) Score(rules *scoring.Rules, id string) schemas.TargetScore {
	s := rules.Compliance(id, new(t.AsScan()))
	score := schemas.TargetScore{
		Kind: string(schemas.Target), TargetID: id, Score: s.Score, Rows: s.Rows, ViolationSummary: s.ViolationSummary,
		FalsePositives: s.FalsePositives, RiskAccepted: s.RiskAccepted, Resolved: s.Resolved, NewViolations: t.New,
		OtherViolations: s.OtherViolations, WeightedViolations: s.WeightedViolations, UnweightedSeverities: s.UnweightedSeverities,
		Band: s.Band, Color: s.Color, Reason: s.Reason, RulesVersion: s.RulesVersion,
	}
	if t.Last.ID != "" {
		score.LastScanID = new(t.Last.ID)
	}
	return score
}
