package state

import (
	"encoding/binary"
	"slices"

	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// The encodings of format 1. docs/storage.md lists their fields.

const tokenBytes = 16

// The bits of an entity's flags.
const (
	sealedBit = 1 << iota
	deletedBit
	hasRowsBit
	completedBit
	provisionalBit
)

// The bits of a violation's flags. The two statuses take two bits each above them.
const (
	detectedBit = 1 << iota
	reviewedBit
)

func bit(set bool, value uint64) uint64 {
	if set {
		return value
	}
	return 0
}

func appendInt(dst []byte, n int64) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendText(dst []byte, s string) []byte { return append(appendInt(dst, int64(len(s))), s...) }

func (e *Entity) appendTo(dst []byte) []byte {
	dst = append(dst, e.token...)
	dst = binary.AppendUvarint(dst, bit(e.Sealed, sealedBit)|bit(e.Deleted, deletedBit)|
		bit(e.Scan.HasRows, hasRowsBit)|bit(e.Scan.Completed, completedBit)|bit(e.history.provisional, provisionalBit))
	dst = appendInt(appendInt(appendInt(dst, e.Revision), e.epoch), e.touched)
	dst = appendText(appendText(appendText(dst, e.body), e.listing), e.history.points)
	dst = appendInt(dst, int64(len(e.sources)))
	for i, s := range e.sources {
		earlier := slices.IndexFunc(e.sources[:i], func(t source) bool { return t.topic == s.topic })
		if dst = appendInt(dst, int64(earlier+1)); earlier < 0 {
			dst = appendText(dst, s.topic)
		}
		dst = appendInt(appendInt(appendInt(dst, int64(s.partition)), int64(s.topicID)), s.next)
	}
	if e.Key.Kind == schemas.Change {
		return e.appendPart(e.appendPart(dst, &e.Change.Fields), &e.Change.Survey)
	}
	dst = appendInt(appendInt(dst, e.Scan.Rows), e.Scan.FalsePositives)
	if e.Scan.Completed {
		dst = e.appendStamp(dst, &e.Scan.Completion)
	}
	dst = appendInt(dst, int64(len(e.Scan.Severities)))
	for _, s := range e.Scan.Severities {
		dst = appendInt(appendText(dst, s.Name), s.Count)
	}
	dst = appendInt(dst, int64(len(e.cells)))
	for _, c := range e.cells {
		dst = appendInt(e.appendRule(dst, c.Rule, c.Severity), c.Count)
	}
	return dst
}

// decodeEntity reads a stored entity; an empty blob is one that Redis does not hold.
func decodeEntity(key schemas.Key, blob string) *Entity {
	e := &Entity{Key: key}
	if blob == "" {
		return e
	}
	r := reader{rest: blob, entity: e}
	e.token = r.take(tokenBytes)
	flags := r.int()
	e.Sealed, e.Deleted, e.history.provisional = flags&sealedBit != 0, flags&deletedBit != 0, flags&provisionalBit != 0
	e.Revision, e.epoch, e.touched = r.int(), r.int(), r.int()
	e.body, e.listing, e.history.points = r.text(), r.text(), r.text()
	e.sources = make([]source, r.count())
	for i := range e.sources {
		s := &e.sources[i]
		if earlier := r.index(i + 1); earlier > 0 {
			s.topic = e.sources[earlier-1].topic
		} else {
			s.topic = r.text()
		}
		s.partition, s.topicID, s.next = int32(r.int()), uint32(r.int()), r.int()
	}
	if key.Kind == schemas.Change {
		e.Change.Fields, e.Change.Survey = r.part(), r.part()
	} else {
		r.scan(flags)
	}
	if !r.done() || len(e.history.points)%pointBytes != 0 {
		return &Entity{Key: key, Damaged: true, token: blob[:min(len(blob), tokenBytes)]}
	}
	return e
}

func (r *reader) scan(flags int64) {
	e := r.entity
	e.Scan.HasRows, e.Scan.Completed = flags&hasRowsBit != 0, flags&completedBit != 0
	e.Scan.Rows, e.Scan.FalsePositives = r.int(), r.int()
	if e.Scan.Completed {
		e.Scan.Completion = r.stamp()
	}
	e.Scan.Severities = make([]scoring.SeverityCount, r.count())
	for i := range e.Scan.Severities {
		e.Scan.Severities[i] = scoring.SeverityCount{Name: r.text(), Count: r.int()}
	}
	e.cells = make([]RuleCount, r.count())
	for i := range e.cells {
		c := &e.cells[i]
		c.Rule, c.Severity = r.rule()
		c.Count = r.int()
	}
}

func (e *Entity) appendPart(dst []byte, p *scoring.Part) []byte {
	if dst = appendText(dst, p.JSON); p.JSON == "" {
		return dst
	}
	return e.appendStamp(dst, &p.Stamp)
}

func (r *reader) part() (p scoring.Part) {
	if p.JSON = r.text(); p.JSON != "" {
		p.Stamp = r.stamp()
	}
	return p
}

func (e *Entity) appendStamp(dst []byte, s *scoring.Stamp) []byte {
	dst = appendInt(appendInt(dst, s.Version), s.Time)
	return appendInt(appendInt(dst, int64(e.source(s.Topic, s.Partition))), s.Offset)
}

func (r *reader) stamp() (s scoring.Stamp) {
	s.Version, s.Time = r.int(), r.int()
	if i := r.index(len(r.entity.sources)); !r.failed {
		s.Topic, s.Partition = r.entity.sources[i].topic, r.entity.sources[i].partition
	}
	s.Offset = r.int()
	return s
}

func (e *Entity) appendRule(dst []byte, rule, severity string) []byte {
	i := slices.IndexFunc(e.Scan.Severities, func(s scoring.SeverityCount) bool { return s.Name == severity })
	return appendText(appendInt(dst, int64(i)), rule)
}

func (r *reader) rule() (rule, severity string) {
	if i := r.index(len(r.entity.Scan.Severities)); !r.failed {
		severity = r.entity.Scan.Severities[i].Name
	}
	return r.text(), severity
}

// appendViolation refers to the scan's lists of sources, severities and cells by number,
// which holds because they only ever grow.
func (e *Entity) appendViolation(dst []byte, v *scoring.Violation) []byte {
	dst = append(dst, byte(bit(v.Detected, detectedBit)|bit(v.Reviewed, reviewedBit))|byte(v.DetectedStatus)<<2|byte(v.ReviewStatus)<<4)
	if v.Detected {
		cell := e.cell(v.RuleID, v.Severity)
		if dst = appendInt(dst, int64(cell+1)); cell < 0 {
			dst = e.appendRule(dst, v.RuleID, v.Severity)
		}
		dst = e.appendStamp(dst, &v.Detection)
	}
	if v.Reviewed {
		dst = e.appendStamp(dst, &v.Review)
	}
	return dst
}

// decodeViolation reads into a zero v; an empty value is one that Redis does not hold.
func (e *Entity) decodeViolation(value string, v *scoring.Violation) (ok bool) {
	if value == "" {
		return true
	}
	r := reader{rest: value, entity: e}
	flags := r.int()
	v.DetectedStatus, v.ReviewStatus = schemas.Status(flags>>2&3), schemas.Status(flags>>4&3)
	if v.Detected = flags&detectedBit != 0; v.Detected {
		if cell := r.index(len(e.cells) + 1); cell > 0 {
			v.RuleID, v.Severity = e.cells[cell-1].Rule, e.cells[cell-1].Severity
		} else {
			v.RuleID, v.Severity = r.rule()
		}
		v.Detection = r.stamp()
	}
	if v.Reviewed = flags&reviewedBit != 0; v.Reviewed {
		v.Review = r.stamp()
	}
	return r.done()
}
