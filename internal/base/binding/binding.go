// Package binding tells how a Kafka record holds a CloudEvent: whole in its value, or with its attributes in headers.
package binding

import "strings"

// StructuredType begins the content type of a value that holds a whole CloudEvent.
const StructuredType = "application/cloudevents"

// Signs are what tells a structured record from the other forms.
type Signs struct {
	ContentType string
	// HasHeaders is set by a header for the version or the type.
	HasHeaders bool
	// HasVersion and HasEntityID are set by members of the value itself: specversion, and scan_id or change_id.
	HasVersion, HasEntityID bool
}

// Structured reports whether the value is a whole CloudEvent.
// A structured record may repeat its attributes as headers, and binary data may have any field.
func (s Signs) Structured() bool {
	return IsStructuredType(s.ContentType) || (s.HasVersion && (!s.HasHeaders || !s.HasEntityID))
}

// IsStructuredType reports whether a content type says that the value is a whole CloudEvent.
func IsStructuredType(contentType string) bool {
	return len(contentType) >= len(StructuredType) && strings.EqualFold(contentType[:len(StructuredType)], StructuredType)
}

// Attribute returns the attribute that a header carries, or "". Bridges from HTTP
// pass on that binding's spelling (Ce-Type), so it is read as well as Kafka's (ce_type).
func Attribute(header string) string {
	const prefixBytes = len("ce_")
	switch header {
	case "ce_specversion", "ce_id", "ce_source", "ce_type", "ce_time", "ce_subject":
		return header[prefixBytes:]
	case "content-type":
		return "datacontenttype"
	}
	switch prefix := header[:min(prefixBytes, len(header))]; {
	case strings.EqualFold(prefix, "ce_"), strings.EqualFold(prefix, "ce-"):
		return strings.ToLower(header[prefixBytes:])
	case strings.EqualFold(header, "content-type"):
		return "datacontenttype"
	}
	return ""
}
