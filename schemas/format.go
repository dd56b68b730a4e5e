package schemas

import (
	"errors"
	"strings"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/base/jsonscan"
)

const jsonType = "application/json"

// isJSONType reports whether a content type, which may be absent, stands for JSON.
func isJSONType(contentType string) bool {
	if contentType == "" || contentType == jsonType {
		return true
	}
	media, _, _ := strings.Cut(contentType, ";")
	media = strings.TrimSpace(media)
	suffix := media[max(0, len(media)-len("+json")):]
	return strings.EqualFold(suffix, "/json") || strings.EqualFold(suffix, "+json") || strings.EqualFold(media, binding.StructuredType)
}

func notJSONType(field, contentType string) *Rejection {
	format := "not JSON"
	switch lower := strings.ToLower(contentType); {
	case strings.Contains(lower, "avro"):
		format = "Avro"
	case strings.Contains(lower, "proto"):
		format = "Protobuf"
	}
	return reject(CauseMalformed, "%s: %s is %s: send the data as JSON", field, quote(contentType), format)
}

// notJSON explains a value that did not parse, by the format that it seems to be in.
func notJSON(field, text, contentType string, cause error) *Rejection {
	switch {
	case errors.Is(cause, jsonscan.ErrTooDeep):
		return reject(CauseLimit, "%s: has more than %d levels of nesting", field, maxDepth)
	case strings.TrimSpace(text) == "":
		return reject(CauseMalformed, "%s: is empty", field)
	case strings.HasPrefix(text, "\xff\xfe"), strings.HasPrefix(text, "\xfe\xff"),
		strings.HasPrefix(text, "{\x00"), strings.HasPrefix(text, "\x00{\x00"):
		return reject(CauseMalformed, "%s: is UTF-16: send JSON in UTF-8", field)
	case len(text) > 5 && text[0] == 0:
		return needsRegistry(field, "a zero byte and a schema id")
	case strings.HasPrefix(text, "Obj\x01"), strings.HasPrefix(text, "\xc3\x01"):
		return reject(CauseMalformed, "%s: is Avro: send JSON", field)
	case !isJSONType(contentType) && !strings.HasPrefix(strings.ToLower(contentType), "text/"):
		return notJSONType("content-type", contentType)
	case text[0] != '{' && strings.ContainsFunc(text[:min(len(text), 64)], isBinary):
		return reject(CauseMalformed, "%s: is binary, such as Avro or Protobuf: send JSON", field)
	}
	return reject(CauseMalformed, "%s: is not valid JSON: %v", field, cause)
}

func needsRegistry(field, sign string) *Rejection {
	return reject(CauseMalformed, "%s: has Schema Registry framing (%s): the service reads Avro and JSON Schema, but not Protobuf, from its topics when it is given --schema-registry", field, sign)
}

func isBinary(r rune) bool { return r < ' ' && r != '\n' && r != '\r' && r != '\t' }
