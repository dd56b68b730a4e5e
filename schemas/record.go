package schemas

import (
	"strings"
	"time"
	"unsafe"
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
		switch attributeName(headers[i].Key) {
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

// attributeName returns the attribute that a header carries, or "". Bridges from HTTP
// pass on that binding's spelling (Ce-Type), so it is read as well as Kafka's (ce_type).
func attributeName(header string) string {
	switch header {
	case "ce_specversion", "ce_id", "ce_source", "ce_type", "ce_time", "ce_subject":
		return header[len("ce_"):]
	case "content-type":
		return "datacontenttype"
	}
	switch {
	case hasPrefixFold(header, "ce_"), hasPrefixFold(header, "ce-"):
		return strings.ToLower(header[len("ce_"):])
	case strings.EqualFold(header, "content-type"):
		return "datacontenttype"
	}
	return ""
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && (s[:len(prefix)] == prefix || strings.EqualFold(s[:len(prefix)], prefix))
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
