// Package binding reads the headers of a Kafka record that holds a CloudEvent.
package binding

import "strings"

// StructuredType begins the content type of a value that holds a whole CloudEvent.
const StructuredType = "application/cloudevents"

// IsStructured reports whether a content type says that the value is a whole CloudEvent.
func IsStructured(contentType string) bool {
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
