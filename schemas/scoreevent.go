package schemas

import (
	"slices"
	"strconv"
	"time"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

const (
	scoreType   = "score-updated"
	scoreSource = "/scorestream"
	// envelopeRoom is enough for everything in a score's envelope but its key and its data.
	envelopeRoom = 224
)

var (
	scoreKinds        = []string{`"compliance"`, `"risk"`, `"target"`, `"rollup"`}
	structuredHeaders = []Header{{Key: "content-type", Value: []byte(binding.StructuredType + "+json; charset=utf-8")}}
	binaryHeaders     = []Header{
		{Key: "content-type", Value: []byte(jsonType)},
		{Key: "ce_specversion", Value: []byte("1.0")},
		{Key: "ce_source", Value: []byte(scoreSource)},
		{Key: "ce_type", Value: []byte(scoreType)},
	}
)

// EncodeScore returns the score-updated CloudEvent around data, a score's JSON with its revision in it.
// The same arguments always give the same record: its id is <key>@<revision>, and its time is the
// revision read as microseconds. The value is new memory. The headers are shared, and must not be modified.
func EncodeScore(key Key, data []byte, revision int64, binary bool) (value []byte, headers []Header) {
	at := time.UnixMicro(revision).UTC()
	value = make([]byte, 0, len(data)+2*len(key.ID)+envelopeRoom)
	if binary {
		return encodeBinary(append(value, data...), key, revision, at)
	}
	value = append(append(value, `{"specversion":"1.0","id":"`...), key.Kind...)
	value = jsonscan.AppendEscaped(append(value, '/'), key.ID)
	subject := value[len(`{"specversion":"1.0","id":"`):]
	value = strconv.AppendInt(append(value, '@'), revision, 10)
	value = append(value, `","source":"`+scoreSource+`","type":"`+scoreType+`","subject":"`...)
	value = at.AppendFormat(append(append(value, subject...), `","time":"`...), time.RFC3339Nano)
	value = append(value, `","datacontenttype":"`+jsonType+`","data":`...)
	return append(append(value, data...), '}'), structuredHeaders
}

// encodeBinary writes the headers' values into the spare room behind the data.
func encodeBinary(buffer []byte, key Key, revision int64, at time.Time) ([]byte, []Header) {
	dataEnd := len(buffer)
	buffer = append(append(append(buffer, key.Kind...), '/'), key.ID...)
	subjectEnd := len(buffer)
	buffer = strconv.AppendInt(append(buffer, '@'), revision, 10)
	idEnd := len(buffer)
	buffer = at.AppendFormat(buffer, time.RFC3339Nano)
	return buffer[:dataEnd:dataEnd], append(append(make([]Header, 0, len(binaryHeaders)+3), binaryHeaders...),
		Header{Key: "ce_id", Value: buffer[dataEnd:idEnd:idEnd]},
		Header{Key: "ce_subject", Value: buffer[dataEnd:subjectEnd:subjectEnd]},
		Header{Key: "ce_time", Value: buffer[idEnd:]},
	)
}

// DecodeScore returns the data and the revision of a score-updated record in either mode.
// The data is a part of value. It reports false for anything else, such as a tombstone.
func DecodeScore(value []byte) (data []byte, revision int64, ok bool) {
	s := jsonscan.New(view(value))
	var score scoreMarks
	if !score.read(&s, true) || s.End() != nil {
		return nil, 0, false
	}
	revision, ok = parseCount(score.revision)
	if !ok || revision == 0 || !slices.Contains(scoreKinds, score.kind) {
		return nil, 0, false
	}
	return value[score.start:score.end:score.end], revision, true
}

// scoreMarks holds what tells a score from other JSON, and where the score stands.
type scoreMarks struct {
	kind, revision string
	start, end     int
}

func (m *scoreMarks) read(s *jsonscan.Scanner, mayBeEnvelope bool) bool {
	if m.start = s.Mark(); !s.Enter() {
		return false
	}
	var inner scoreMarks
	var eventType string
	for key, ok := s.Key(); ok; key, ok = s.Key() {
		if key == "data" && mayBeEnvelope {
			if !inner.read(s, false) {
				return false
			}
			continue
		}
		// A score echoes a change's values, two levels further down than the change had them.
		switch raw := s.Value(maxDepth + 2).Raw; key {
		case "kind":
			m.kind = raw
		case "revision":
			m.revision = raw
		case "type":
			eventType = raw
		}
	}
	if m.end = s.Mark(); eventType == `"`+scoreType+`"` {
		*m = inner
	}
	return true
}
