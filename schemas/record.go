package schemas

import (
	"strings"
	"time"
	"unsafe"

	"github.com/scorestream/scorestream/internal/base/binding"
)

// MaxRecordBytes is the size of the largest value that a record may have.
const MaxRecordBytes = 1 << 20

// Header is a Kafka record header.
type Header struct {
	Key   string
	Value []byte
}

// Record is an event as it was stored or sent.
type Record struct {
	Value   []byte
	Headers []Header
	// Recorded is the record's timestamp: the time of an event that gives none.
	Recorded time.Time
	// Type is the type of the record's topic, which plain JSON takes. If it is empty, plain JSON
	// must name its own type, and a time in it that cannot be read is a rejection, not a warning.
	Type Type
}

// view returns b as a string without copying it, which is why records must not be modified.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// attributes are the CloudEvents attributes that decoding looks at.
type attributes struct {
	specVersion, id, source, eventType, time, contentType string
}

func (a *attributes) readHeaders(headers []Header) {
	for i := range headers {
		value := view(headers[i].Value)
		switch binding.Attribute(headers[i].Key) {
		case "specversion":
			a.specVersion = value
		case "id":
			a.id = value
		case "source":
			a.source = value
		case "type":
			a.eventType = value
		case "time":
			a.time = value
		case "datacontenttype":
			a.contentType = value
		}
	}
}

// check applies the rules that a CloudEvent has in either mode. Prefix makes a name a header's.
// Attributes that no score depends on are not held to their grammar, since real producers stray from it.
func (a *attributes) check(prefix string) *Rejection {
	switch {
	case a.specVersion == "":
		return reject(CauseMalformed, "%sspecversion: is missing", prefix)
	case a.specVersion != "1.0":
		return reject(CauseMalformed, "%sspecversion: %s is not supported: send CloudEvents 1.0", prefix, quote(a.specVersion))
	case strings.TrimSpace(a.id) == "":
		return reject(CauseMalformed, "%sid: is missing, and a CloudEvent needs one", prefix)
	case strings.TrimSpace(a.source) == "":
		return reject(CauseMalformed, "%ssource: is missing, and a CloudEvent needs one", prefix)
	case a.eventType == "":
		return reject(CauseMalformed, "%stype: is missing", prefix)
	case !isJSONType(a.contentType):
		return notJSONType("datacontenttype", a.contentType)
	}
	return nil
}
