package targets

import (
	"cmp"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Scan is what a target knows of one of its scans. The zero value is a scan that it has not met.
type Scan struct {
	ID string
	// Began is the earliest time among the scan's detections and updates.
	Began int64
	// Completed says that the rest came from the completed update stamped Completion.
	Completed, Partial    bool
	Completion            scoring.Stamp
	Rows, TotalViolations int64
}

// ScanOf returns what a detection or a scan update says of its scan.
func ScanOf(e *schemas.Event, at scoring.Origin) Scan {
	if !e.Completed {
		return Scan{ID: e.ID, Began: e.Time}
	}
	return Scan{
		ID: e.ID, Began: e.Time, Completed: true, Partial: e.Partial, Rows: e.Rows, TotalViolations: e.TotalViolations,
		Completion: scoring.Stamp{Version: e.Version, Time: e.Time, Origin: at},
	}
}

// Merge adds what else is known of the same scan, and reports whether that changed it.
func (s *Scan) Merge(news *Scan) (changed bool) {
	began := news.Began
	if s.ID != "" {
		began = min(began, s.Began)
	}
	if s.ID == "" || (news.Completed && (!s.Completed || news.Completion.After(&s.Completion))) {
		*s, changed = *news, true
	}
	changed, s.Began = changed || began != s.Began, began
	return changed
}

// MergeScan is Scan.Merge for one of the target's scans.
func (t *Target) MergeScan(s, news *Scan) (changed bool) {
	if changed = s.Merge(news); changed {
		t.Stale = t.Stale || s.ID == t.Last.ID || (s.mayBeWhole() && (t.Last.ID == "" || s.Began >= t.Last.Began))
	}
	return changed
}

func (s *Scan) mayBeWhole() bool { return s.Completed && !s.Partial && s.Rows > 0 }

// compareScans orders by beginning, then by the time and the place of the completion.
func compareScans(a, b Scan) int {
	x, y := &a.Completion, &b.Completion
	return cmp.Or(cmp.Compare(a.Began, b.Began), cmp.Compare(x.Time, y.Time),
		cmp.Compare(x.Topic, y.Topic), cmp.Compare(x.Partition, y.Partition), cmp.Compare(x.Offset, y.Offset))
}
