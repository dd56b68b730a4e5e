package state

import (
	"encoding/binary"
	"hash/crc32"
	"slices"
	"unsafe"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// The encoding of an entity. docs/storage.md lists its fields.

const (
	tokenBytes    = 16
	checksumBytes = 4
)

// The bits of an entity's flags.
const (
	sealedBit = 1 << iota
	deletedBit
	hasRowsBit
	completedBit
	provisionalBit
	incompleteBit
	setAsideBit
	abandonedBit
	reopenedBit
	untracedBit
	runOfBit
)

func bit(set bool, value uint64) uint64 {
	if set {
		return value
	}
	return 0
}

func appendInt(dst []byte, n int64) []byte { return binary.AppendUvarint(dst, uint64(n)) }

func appendText(dst []byte, s string) []byte { return append(appendInt(dst, int64(len(s))), s...) }

// frozen returns bytes that will not be modified again as a string, without copying them.
func frozen(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// appendChecksum closes the value that begins at start. Without it, damage that still decodes
// would give wrong counts, and a snapshot would keep it.
func appendChecksum(dst []byte, start int) []byte {
	return binary.BigEndian.AppendUint32(dst, crc32.Checksum(dst[start:], castagnoli))
}

// intact returns a value without its checksum, and whether that fits.
func intact(value string) (string, bool) {
	end := len(value) - checksumBytes
	if end < 0 {
		return "", false
	}
	b := unsafe.Slice(unsafe.StringData(value), len(value))
	return value[:end], crc32.Checksum(b[:end], castagnoli) == binary.BigEndian.Uint32(b[end:])
}

func (e *Entity) appendTo(dst []byte) []byte {
	start, counts := len(dst), &e.Scan
	if e.Target != nil {
		counts = &e.Target.Counts
	}
	dst = append(dst, e.token...)
	dst = binary.AppendUvarint(dst, bit(e.Sealed, sealedBit)|bit(e.Deleted, deletedBit)|bit(counts.HasRows, hasRowsBit)|
		bit(counts.Completed, completedBit)|bit(e.history.provisional, provisionalBit)|bit(e.Incomplete, incompleteBit)|
		bit(e.SetAside, setAsideBit)|bit(e.Abandoned, abandonedBit)|bit(e.reopened, reopenedBit)|bit(e.untraced, untracedBit)|
		bit(e.RunOf.ID != "", runOfBit))
	dst = appendText(appendInt(dst, e.Revision), e.body)
	dst = appendInt(appendInt(appendInt(dst, e.epoch), e.touched), e.emptied)
	dst = appendText(appendText(dst, e.listing), e.history.points)
	dst = appendInt(dst, int64(len(e.sources)))
	for i, s := range e.sources {
		earlier := slices.IndexFunc(e.sources[:i], func(t source) bool { return t.topic == s.topic })
		if dst = appendInt(dst, int64(earlier+1)); earlier < 0 {
			dst = appendText(dst, s.topic)
		}
		dst = appendInt(appendInt(appendInt(appendInt(dst, int64(s.partition)), int64(s.topicID)), s.first+1), s.next)
	}
	switch e.Key.Kind {
	case schemas.Change:
		dst = e.appendPart(e.appendPart(dst, &e.Change.Fields), &e.Change.Survey)
	case schemas.Scan:
		if dst = e.appendViolations(dst, counts); e.RunOf.ID != "" {
			dst = appendInt(appendText(dst, e.RunOf.ID), e.RunOf.time)
		}
	case schemas.Target:
		dst = e.appendTarget(e.appendViolations(dst, counts))
	}
	return appendChecksum(dst, start)
}

func damagedEntity(key schemas.Key, blob string) *Entity {
	e := newEntity(key)
	e.Damaged, e.token = true, blob[:min(len(blob), tokenBytes)]
	return e
}

func decodeEntity(key schemas.Key, blob string) *Entity { return new(Entity).decode(key, blob) }

// decode reads a stored entity into e, using its lists again. An empty blob is one that Redis does not hold.
func (e *Entity) decode(key schemas.Key, blob string) *Entity {
	*e = Entity{Key: key, sources: e.sources[:0], cells: e.cells[:0], Scan: scoring.Scan{Severities: e.Scan.Severities[:0]}}
	if key.Kind == schemas.Target {
		e.Target = &targets.Target{}
	}
	if blob == "" {
		return e
	}
	content, ok := intact(blob)
	if !ok {
		return damagedEntity(key, blob)
	}
	r := reader{rest: content, entity: e}
	e.token = r.take(tokenBytes)
	flags := r.int()
	e.Sealed, e.Deleted, e.history.provisional = flags&sealedBit != 0, flags&deletedBit != 0, flags&provisionalBit != 0
	e.Incomplete, e.SetAside, e.Abandoned = flags&incompleteBit != 0, flags&setAsideBit != 0, flags&abandonedBit != 0
	e.reopened, e.untraced = flags&reopenedBit != 0, flags&untracedBit != 0
	e.Revision, e.body = r.int(), r.text()
	e.epoch, e.touched, e.emptied = r.int(), r.int(), r.int()
	e.listing, e.history.points = r.text(), r.text()
	r.sources(true)
	switch key.Kind {
	case schemas.Change:
		e.Change.Fields, e.Change.Survey = r.part(), r.part()
	case schemas.Scan:
		if r.violations(&e.Scan, flags); flags&runOfBit != 0 {
			e.RunOf = NamedTarget{r.text(), r.int()}
		}
	case schemas.Target:
		r.violations(&e.Target.Counts, flags)
		r.target()
	}
	if !r.done() || len(e.history.points)%pointBytes != 0 {
		return damagedEntity(key, blob)
	}
	return e
}

// resized returns a list of n zero items, in the memory of another if that is large enough.
func resized[T any](list []T, n int) []T { return append(list[:0], make([]T, n)...) }

// sources reads the list of them. Format 1 has no first offsets.
func (r *reader) sources(withFirst bool) {
	e := r.entity
	e.sources = resized(e.sources, r.count())
	for i := range e.sources {
		s := &e.sources[i]
		if earlier := r.index(i + 1); earlier > 0 {
			s.topic = e.sources[earlier-1].topic
		} else {
			s.topic = r.text()
		}
		if s.partition, s.topicID = int32(r.int()), uint32(r.int()); withFirst {
			s.first = r.int() - 1
		}
		s.next = r.int()
	}
}

func (e *Entity) appendViolations(dst []byte, counts *scoring.Scan) []byte {
	dst = appendInt(appendInt(appendInt(appendInt(dst, counts.Rows), counts.FalsePositives), counts.Resolved), counts.RiskAccepted)
	if counts.Completed {
		dst = e.appendStamp(dst, &counts.Completion)
	}
	dst = appendInt(dst, int64(len(counts.Severities)))
	for _, s := range counts.Severities {
		dst = appendInt(appendText(dst, s.Name), s.Count)
	}
	dst = appendInt(dst, int64(len(e.cells)))
	for i := range e.cells {
		c := &e.cells[i]
		dst = appendInt(appendRule(dst, c.Rule, c.Severity), c.Count)
	}
	return appendText(appendInt(appendInt(appendText(dst, e.generation), int64(e.pages)), e.size), e.inline)
}

func (r *reader) violations(counts *scoring.Scan, flags int64) {
	e := r.entity
	counts.HasRows, counts.Completed = flags&hasRowsBit != 0, flags&completedBit != 0
	counts.Rows, counts.FalsePositives, counts.Resolved, counts.RiskAccepted = r.int(), r.int(), r.int(), r.int()
	if counts.Completed {
		counts.Completion = r.stamp()
	}
	r.severities(counts)
	e.cells = resized(e.cells, r.count())
	for i := range e.cells {
		c := &e.cells[i]
		c.Rule, c.Severity, c.Count = r.text(), r.text(), r.int()
	}
	e.generation, e.pages, e.size, e.inline = r.text(), r.index(maxPages+1), r.int(), r.text()
}

func (r *reader) severities(counts *scoring.Scan) {
	counts.Severities = resized(counts.Severities, r.count())
	for i := range counts.Severities {
		counts.Severities[i] = scoring.SeverityCount{Name: r.text(), Count: r.int()}
	}
}

func (e *Entity) appendTarget(dst []byte) []byte {
	t := e.Target
	dst = appendInt(appendInt(appendText(dst, e.contribution), t.New), int64(bit(t.Stale, 1)))
	if dst = appendText(dst, t.Last.ID); t.Last.ID != "" {
		dst = e.appendScan(dst, &t.Last)
	}
	dst = appendInt(dst, int64(len(t.Awaited)))
	for _, a := range t.Awaited {
		dst = appendInt(appendInt(dst, a.Began), a.Missing)
	}
	return dst
}

func (r *reader) target() {
	t := r.entity.Target
	r.entity.contribution, t.New, t.Stale = r.text(), r.int(), r.int() == 1
	if id := r.text(); id != "" {
		t.Last = r.scan(id)
	}
	for range r.count() {
		t.Awaited = append(t.Awaited, targets.Awaited{Began: r.int(), Missing: r.int()})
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

// appendStamp refers to the entity's sources by number, which holds because they only ever grow.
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

func appendRule(dst []byte, rule, severity string) []byte {
	return appendText(appendText(dst, rule), severity)
}
