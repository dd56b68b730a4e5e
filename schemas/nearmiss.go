package schemas

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

// fieldSet has one bit for each of dataFields.
type fieldSet uint16

// dataFields are the names that events are read by, each with what producers write in its place.
// Spellings are in lower case and have no separators. The first is the name's own.
var dataFields = [...]struct {
	name      string
	spellings []string
}{
	{"scan_id", []string{"scanid", "scan"}},
	{"violation_id", []string{"violationid", "violation", "findingid"}},
	{"severity", []string{"severity", "severitylevel"}},
	{"rule_id", []string{"ruleid"}},
	{"status", []string{"status", "reviewstatus", "scanstatus"}},
	{"total_rows_scanned", []string{"totalrowsscanned", "totalrows", "rowsscanned", "scannedrows", "rowcount", "rows"}},
	{"version", []string{"version"}},
	{"change_id", []string{"changeid", "changerequestid"}},
	{"fields", []string{"fields"}},
	{"survey", []string{"survey", "surveyanswers"}},
	{"target_id", []string{"targetid"}},
	{"total_violations", []string{"totalviolations"}},
}

// fieldsOf names the data fields that an event of a type has.
func fieldsOf(t Type) []string {
	switch t {
	case ViolationDetected:
		return []string{"scan_id", "violation_id", "severity", "rule_id", "status", "total_rows_scanned", "version", "target_id"}
	case ReviewStatusChanged:
		return []string{"scan_id", "violation_id", "status", "version", "target_id"}
	case ScanUpdated:
		return []string{"scan_id", "total_rows_scanned", "status", "version", "target_id", "total_violations"}
	default:
		return []string{"change_id", "fields", "survey", "version"}
	}
}

// byLetter holds the fields that a key may resemble, by its first letter and by its second.
// It spares most unknown keys every comparison, and every event may have many.
var byLetter = func() (sets [2][256]fieldSet) {
	for i, field := range dataFields {
		for _, spelling := range field.spellings {
			sets[0][spelling[0]] |= 1 << i
			sets[1][spelling[1]] |= 1 << i
			sets[1][spelling[2]] |= 1 << i
		}
	}
	return sets
}()

// resembled returns the field that an unknown key was probably meant to be, or none.
func resembled(key string) fieldSet {
	if len(key) < 2 {
		return 0
	}
	candidates := byLetter[0][key[0]|0x20] & byLetter[1][key[1]|0x20]
	var room [24]byte
	if candidates == 0 || len(key) > len(room) || key == "stats" {
		return 0
	}
	letters := room[:0]
	for i := range len(key) {
		if c := key[i]; c != '_' && c != '-' && c != ' ' && c != '.' {
			letters = append(letters, c|0x20)
		}
	}
	for rest := candidates; rest != 0; rest &= rest - 1 {
		spellings := dataFields[bits.TrailingZeros16(uint16(rest))].spellings
		if oneSlipApart(view(letters), spellings[0]) || slices.Contains(spellings, view(letters)) {
			return rest & -rest
		}
	}
	return 0
}

// oneSlipApart reports whether a is b with one letter added or dropped, or with two swapped.
// A replaced letter does not count: it too often makes another word, as in role_id.
func oneSlipApart(a, b string) bool {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(b)-len(a) > 1 {
		return false
	}
	for a != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if len(a) < len(b) {
		return a == b[1:]
	}
	return len(a) >= 2 && a[0] == b[1] && a[1] == b[0] && a[2:] == b[2:]
}

// nearMisses yields each absent field of the type for which the data has a similar key, and that key.
func (p *payload) nearMisses(t Type, yield func(field, key string)) {
	for rest := p.resembled; rest != 0; rest &= rest - 1 {
		field := dataFields[bits.TrailingZeros16(uint16(rest))].name
		if !p.member(field).Absent() || !slices.Contains(fieldsOf(t), field) {
			continue
		}
		for key, v := range jsonscan.Members(p.object) {
			if !v.Absent() && p.member(key) == nil && resembled(key) == rest&-rest {
				yield(field, key)
				break
			}
		}
	}
}

// hint adds the near misses to the rejection or, if there is none, to the event's warning.
func (p *payload) hint(e *Event, rejection *Rejection) {
	p.nearMisses(e.Type, func(field, key string) {
		if rejection != nil {
			rejection.Reason += fmt.Sprintf(" (is %s meant to be %s?)", quote(key), field)
		} else {
			e.warn(field + ": is absent, and " + quote(key) + " is ignored: rename it if it means the same")
		}
	})
}

func (e *Event) warn(text string) {
	if e.Warning != "" {
		text = e.Warning + "; " + text
	}
	e.Warning = text
}
