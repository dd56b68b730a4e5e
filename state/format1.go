package state

import (
	"slices"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// The keys and encodings of format 1, which is read only to be moved. docs/storage.md lists their fields.

const format1 = "1"

// entitiesOfFormat1 is the name that the hash of entities gets when the move begins.
func (sh *shard) entitiesOfFormat1() string { return sh.prefix + "entities:1" }

func (sh *shard) violationsOfFormat1(scanID string) string { return sh.prefix + "v:" + scanID }
func (sh *shard) ruleCountsOfFormat1(scanID string) string { return sh.prefix + "r:" + scanID }

func decodeFormat1(key schemas.Key, blob string) (e *Entity, ok bool) {
	e = newEntity(key)
	r := reader{rest: blob, entity: e}
	e.token = r.take(tokenBytes)
	flags := r.int()
	e.Sealed, e.Deleted, e.history.provisional = flags&sealedBit != 0, flags&deletedBit != 0, flags&provisionalBit != 0
	e.Revision, e.epoch, e.touched = r.int(), r.int(), r.int()
	e.body, e.listing, e.history.points = r.text(), r.text(), r.text()
	if r.sources(false); key.Kind == schemas.Change {
		e.Change.Fields, e.Change.Survey = r.part(), r.part()
	} else {
		e.Scan.HasRows, e.Scan.Completed = flags&hasRowsBit != 0, flags&completedBit != 0
		if e.Scan.Rows, e.Scan.FalsePositives = r.int(), r.int(); e.Scan.Completed {
			e.Scan.Completion = r.stamp()
		}
		r.severities(&e.Scan)
		e.cells = make([]RuleCount, r.count())
		for i := range e.cells {
			e.cells[i].Rule, e.cells[i].Severity = r.ruleOfFormat1()
			r.int()
		}
	}
	return e, r.done() && len(e.history.points)%pointBytes == 0
}

func (r *reader) ruleOfFormat1() (rule, severity string) {
	if i := r.index(len(r.entity.Scan.Severities)); !r.failed {
		severity = r.entity.Scan.Severities[i].Name
	}
	return r.text(), severity
}

// appendFormat1 appends a violation of format 1 as a record.
func (e *Entity) appendFormat1(dst []byte, id, value string) (records []byte, ok bool) {
	var v targets.Violation
	r := reader{rest: value, entity: e}
	flags, cell := r.int(), -1
	v.DetectedStatus, v.ReviewStatus = schemas.Status(flags>>2&3), schemas.Status(flags>>4&3)
	if v.Detected = flags&detectedBit != 0; v.Detected {
		if cell = r.index(len(e.cells)+1) - 1; cell < 0 {
			v.RuleID, v.Severity = r.ruleOfFormat1()
		}
		v.Detection = r.stamp()
	}
	if v.Reviewed = flags&reviewedBit != 0; v.Reviewed {
		v.Review = r.stamp()
	}
	return appendRecord(dst, frozen(appendID(nil, id)), frozen(e.appendViolation(nil, &v, cell))), r.done()
}

// maxSeveritiesOfFormat1 is how many a scan could have. A detection with one more was rejected.
const maxSeveritiesOfFormat1 = 64

// SealedWithout reports whether a scan was sealed after format 1 had passed over an input and rejected it.
func (e *Entity) SealedWithout(in *Input) bool {
	if !e.Sealed || e.SetAside || in.Offset >= e.Through(in.Partition) {
		return false
	}
	event, severities := &in.Event, e.Scan.Severities
	return event.Status == schemas.Resolved || event.Status == schemas.RiskAccepted ||
		(event.Type == schemas.ViolationDetected && len(severities) >= maxSeveritiesOfFormat1 &&
			!slices.ContainsFunc(severities, func(s scoring.SeverityCount) bool { return s.Name == event.Severity }))
}

// restamp gives a stored stamp the time that its own record is now read to have. Format 1 took
// the record's timestamp for the time of plain JSON, and a merge would never lower that.
func (e *Entity) restamp(v *targets.Violation, event *schemas.Event, at scoring.Origin) (changed bool) {
	stamps := []*scoring.Stamp{&e.Change.Fields.Stamp, &e.Change.Survey.Stamp, &e.Scan.Completion}
	if v != nil && e.Target == nil {
		// A status can depend on which of a detection and a review is the later.
		stamps = []*scoring.Stamp{&v.Detection, &v.Review}
		if v.Detected {
			e.Scan.Count(v.Severity, v.Status(), -1)
			defer func() { e.Scan.Count(v.Severity, v.Status(), +1) }()
		}
	}
	for _, stamp := range stamps {
		if stamp.Origin == at && stamp.Time != event.Time {
			stamp.Time, changed = event.Time, true
		}
	}
	return changed
}
