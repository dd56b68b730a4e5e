// Package registry reads the values that the serializers of a Schema Registry write, as JSON.
package registry

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/binding"
	"github.com/scorestream/scorestream/internal/base/connect"
	"github.com/scorestream/scorestream/schemas"
)

const (
	// A schema's number or GUID follows one of these bytes.
	numberMagic, guidMagic = 0, 1
	numberBytes, guidBytes = 4, 16
)

// ID names a schema: its number in decimal, or its GUID.
type ID string

func (id ID) path() string {
	if strings.Contains(string(id), "-") {
		return "/schemas/guids/" + string(id)
	}
	return "/schemas/ids/" + string(id)
}

// Frame returns the schema that a record names, in a header or else in a prefix, and the value without that prefix.
func Frame(r *schemas.Record) (id ID, payload []byte, framed bool) {
	// Of several headers the last counts: a producer that passes on another record's headers adds its own after them.
	for i := len(r.Headers) - 1; i >= 0; i-- {
		if r.Headers[i].Key == connect.SchemaIDHeader {
			id, _, framed = cutID(r.Headers[i].Value)
			return id, r.Value, framed
		}
	}
	// The second test tells UTF-16 from a schema's number above two thousand million.
	if !bytes.HasPrefix(r.Value, []byte{numberMagic}) || bytes.HasPrefix(r.Value, []byte("\x00{\x00")) {
		return "", nil, false
	}
	return cutID(r.Value)
}

func cutID(b []byte) (id ID, rest []byte, ok bool) {
	switch {
	case len(b) > numberBytes && b[0] == numberMagic:
		return ID(strconv.FormatUint(uint64(binary.BigEndian.Uint32(b[1:])), 10)), b[1+numberBytes:], true
	case len(b) > guidBytes && b[0] == guidMagic:
		return ID(formatGUID(b[1:])), b[1+guidBytes:], true
	}
	return "", nil, false
}

func formatGUID(b []byte) string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

// jsonHeaders leaves out the headers that describe the bytes that a value had.
func jsonHeaders(headers []schemas.Header) (kept []schemas.Header) {
	for _, h := range headers {
		if !strings.EqualFold(h.Key, connect.SchemaIDHeader) && binding.Attribute(h.Key) != "datacontenttype" {
			kept = append(kept, h)
		}
	}
	return kept
}
