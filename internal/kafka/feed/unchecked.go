package feed

import (
	"bytes"
	"strconv"

	"github.com/scorestream/scorestream/schemas"
)

var (
	dataMark     = []byte(`,"data":{"kind":`)
	revisionMark = []byte(`,"revision":`)
)

// ParseUnchecked is Parse for readers that only compare: it finds the data and the revision of the
// service's own structured records by their place, without checking that they are JSON.
// Neither mark can occur inside a string, where quotes are escaped.
func ParseUnchecked(key, value []byte) (Score, bool) {
	if inner, closed := bytes.CutSuffix(value, []byte("}}")); closed {
		data, digits := bytes.Index(inner, dataMark), bytes.LastIndexByte(inner, ':')+1
		revision, err := strconv.ParseInt(string(inner[digits:]), 10, 54)
		if err == nil && revision > 0 && data >= 0 && bytes.HasSuffix(inner[:digits], revisionMark) {
			parsed, ok := schemas.ParseKey(string(key))
			return Score{Key: parsed, Data: value[data+len(`,"data":`) : len(value)-1], Revision: revision}, ok
		}
	}
	return Parse(key, value)
}
