package state

import (
	"encoding/hex"

	"github.com/scorestream/scorestream/internal/targets"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// A record is an id and a value: a violation, or one of a target's scans. docs/storage.md lists their fields.

// The first byte of a packed id says what follows.
const (
	textID = iota
	uuidID
	hexID
	scanID
)

// hexValues holds the value of each lower-case hex digit, and 0xff for other bytes.
var hexValues = func() (values [256]byte) {
	for c := range values {
		values[c] = 0xff
	}
	for value, c := range "0123456789abcdef" {
		values[c] = byte(value)
	}
	return values
}()

// appendID packs a violation's id. A UUID or a digest in lower case takes half its length.
func appendID(dst []byte, id string) []byte {
	if len(id) == 36 && id[8] == '-' && id[13] == '-' && id[18] == '-' && id[23] == '-' {
		packed, bad := [17]byte{uuidID}, byte(0)
		for i, at := range [16]uint8{0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34} {
			high, low := hexValues[id[at]], hexValues[id[at+1]]
			packed[i+1], bad = high<<4|low, bad|high|low
		}
		if bad != 0xff {
			return append(dst, packed[:]...)
		}
	} else if len(id)%2 == 0 {
		packed, i := dst, 0
		packed = append(packed, hexID)
		for ; i < len(id) && hexValues[id[i]]|hexValues[id[i+1]] != 0xff; i += 2 {
			packed = append(packed, hexValues[id[i]]<<4|hexValues[id[i+1]])
		}
		if i == len(id) {
			return packed
		}
	}
	return append(append(dst, textID), id...)
}

func unpackID(packed string) string {
	if packed[0] != uuidID && packed[0] != hexID {
		return packed[1:]
	}
	id := hex.EncodeToString([]byte(packed[1:]))
	if packed[0] == uuidID && len(id) == 32 {
		return id[:8] + "-" + id[8:12] + "-" + id[12:16] + "-" + id[16:20] + "-" + id[20:]
	}
	return id
}

func appendRecord(dst []byte, id, value string) []byte { return appendText(appendText(dst, id), value) }

// nextRecord takes the first record off some. Its id is empty if they are malformed.
func nextRecord(records string) (id, value, rest string) {
	if end := 1 + int(records[0]); end < 0x80 && end < len(records) && records[end] < 0x80 && end+int(records[end]) < len(records) {
		after := end + 1 + int(records[end])
		return records[1:end], records[end+1 : after], records[after:]
	}
	r := reader{rest: records}
	if id, value = r.text(), r.text(); r.failed {
		return "", "", ""
	}
	return id, value, r.rest
}

// findRecord returns the value of the last record with an id, or "".
func findRecord(records, wanted string) (found string) {
	for records != "" {
		var id, value string
		if id, value, records = nextRecord(records); len(id) == len(wanted) && id[len(id)-1] == wanted[len(id)-1] && id == wanted {
			found = value
		}
	}
	return found
}

// The bits of a violation's flags.
const (
	detectedBit = 1 << iota
	reviewedBit
	// statusBit says that the detection has another status than pending.
	statusBit
	// earlierBit says that a target had an earlier detection than the latest.
	earlierBit
	placeBit
	remarkBit
)

// appendViolation refers to the cell of the violation's rule, if that is not -1.
func (e *Entity) appendViolation(dst []byte, v *targets.Violation, cell int) []byte {
	flags := bit(v.Detected, detectedBit) | bit(v.Reviewed, reviewedBit) | bit(v.DetectedStatus != schemas.Pending, statusBit) |
		bit(e.Target != nil && v.FirstDetected < v.Detection.Time, earlierBit) |
		bit(len(v.Title)+len(v.Location) > 0, placeBit) | bit(len(v.Reviewer)+len(v.Note) > 0, remarkBit)
	if dst = append(dst, byte(flags)); v.Detected {
		if dst = appendInt(dst, int64(cell+1)); cell < 0 {
			dst = appendRule(dst, v.RuleID, v.Severity)
		}
		dst = e.appendStamp(dst, &v.Detection)
	}
	if flags&statusBit != 0 {
		dst = appendStatus(dst, v.DetectedStatus, v.DetectedUntil)
	}
	if flags&earlierBit != 0 {
		dst = appendInt(dst, v.Detection.Time-v.FirstDetected)
	}
	if flags&placeBit != 0 {
		dst = appendText(appendText(dst, v.Title), v.Location)
	}
	if v.Reviewed {
		dst = appendStatus(e.appendStamp(dst, &v.Review), v.ReviewStatus, v.ReviewUntil)
	}
	if flags&remarkBit != 0 {
		dst = appendText(appendText(dst, v.Reviewer), v.Note)
	}
	return dst
}

// decodeViolation reads into a zero v; an empty value is one that Redis does not hold.
func (e *Entity) decodeViolation(value string, v *targets.Violation) (ok bool) {
	if value == "" {
		return true
	}
	r := reader{rest: value, entity: e}
	flags := r.int()
	if v.Detected = flags&detectedBit != 0; v.Detected {
		if cell := r.index(len(e.cells) + 1); cell > 0 {
			v.RuleID, v.Severity = e.cells[cell-1].Rule, e.cells[cell-1].Severity
		} else {
			v.RuleID, v.Severity = r.text(), r.text()
		}
		v.Detection = r.stamp()
	}
	if flags&statusBit != 0 {
		v.DetectedStatus, v.DetectedUntil = r.status()
	}
	if e.Target != nil {
		v.FirstDetected = v.Detection.Time
	}
	if flags&earlierBit != 0 {
		v.FirstDetected -= r.int()
	}
	if flags&placeBit != 0 {
		v.Title, v.Location = r.text(), r.text()
	}
	if v.Reviewed = flags&reviewedBit != 0; v.Reviewed {
		v.Review = r.stamp()
		v.ReviewStatus, v.ReviewUntil = r.status()
	}
	if flags&remarkBit != 0 {
		v.Reviewer, v.Note = r.text(), r.text()
	}
	return r.done()
}

// detectionTime reads no more of a violation than it must, and leaves the checks to decodeViolation.
func detectionTime(value string) (time int64, detected bool) {
	r := reader{rest: value}
	if r.int()&detectedBit == 0 {
		return 0, false
	}
	if r.int() == 0 {
		_, _ = r.text(), r.text()
	}
	r.int() // The version.
	return r.int(), true
}

func appendStatus(dst []byte, status schemas.Status, until scoring.Until) []byte {
	if !until.Set {
		return append(dst, byte(status)<<1)
	}
	return appendInt(append(dst, byte(status)<<1|1), until.Time)
}

func (r *reader) status() (status schemas.Status, until scoring.Until) {
	n := r.int()
	if n&1 != 0 {
		until = scoring.Until{Time: r.int(), Set: true}
	}
	return schemas.Status(n >> 1), until
}

func (e *Entity) appendScan(dst []byte, s *targets.Scan) []byte {
	if dst = appendInt(appendInt(dst, int64(bit(s.Completed, 1)|bit(s.Partial, 2))), s.Began); !s.Completed {
		return dst
	}
	return appendInt(appendInt(e.appendStamp(dst, &s.Completion), s.Rows), s.TotalViolations)
}

func (r *reader) scan(id string) targets.Scan {
	flags := r.int()
	s := targets.Scan{ID: id, Completed: flags&1 != 0, Partial: flags&2 != 0, Began: r.int()}
	if s.Completed {
		s.Completion, s.Rows, s.TotalViolations = r.stamp(), r.int(), r.int()
	}
	return s
}

// decodeScan reads the record of one of a target's scans; an empty value is one that Redis does not hold.
func (e *Entity) decodeScan(packedID, value string) (s targets.Scan, ok bool) {
	if value == "" {
		return s, true
	}
	r := reader{rest: value, entity: e}
	s = r.scan(packedID[1:])
	return s, r.done()
}
