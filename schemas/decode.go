package schemas

import (
	"encoding/base64"
	"strings"

	"github.com/scorestream/scorestream/internal/base/binding"
)

// mode is the form that a record has.
type mode uint8

const (
	plainMode mode = iota
	flatMode
	binaryMode
	structuredMode
)

// Decode validates a record and stores its event in into. Every error is a *Rejection.
// The event's strings may share memory with r.Value, which must not be modified afterwards.
// Whoever keeps one of them for long should clone it, or it keeps the whole value alive.
func Decode(r *Record, into *Event) error {
	var d decoder
	if rejection := d.decode(r, into); rejection != nil {
		if rejection = d.decodeWrapped(r, into, rejection); rejection != nil {
			*into = Event{}
			return rejection
		}
	}
	return nil
}

// decoder holds the parts of one record.
type decoder struct {
	attributes
	body
	mode mode
}

func (d *decoder) decode(r *Record, e *Event) *Rejection {
	if len(r.Value) > MaxRecordBytes {
		return tooLarge(len(r.Value))
	}
	a := &d.attributes
	a.readHeaders(r.Headers)
	if rejection := d.read("value", view(r.Value), a.contentType); rejection != nil {
		return rejection
	}
	var rejection *Rejection
	var warning string
	data := &d.outer
	switch d.mode = d.modeOf(r); d.mode {
	case structuredMode:
		data, rejection = &d.inner, d.openEnvelope()
	case binaryMode:
		rejection = a.check("ce_")
	case flatMode:
		v := validator{cause: CauseMalformed}
		a.eventType, a.time = v.text("type", &d.body.eventType), v.text("time", &d.body.time)
		if rejection = v.rejection; rejection == nil && a.eventType == "" {
			return reject(CauseUnknownType, "type: is missing")
		}
	case plainMode:
		a.eventType = string(r.Type)
		a.time, warning = plainTime(&d.body.time)
	}
	if rejection != nil {
		return rejection
	}
	eventType, known := ParseType(a.eventType)
	if !known {
		return reject(CauseUnknownType, "type: %s is not one of %s, %s, %s and %s", quote(a.eventType),
			ViolationDetected, ReviewStatusChanged, ScanUpdated, ChangeRequestUpdated)
	}
	*e = Event{Type: eventType, Warning: warning}
	if e.Time, rejection = eventTime(a.time, r.Recorded); rejection != nil {
		return rejection
	}
	return data.validate(e)
}

func (d *decoder) modeOf(r *Record) mode {
	signs := binding.Signs{
		ContentType: d.attributes.contentType,
		// A ce_type alone makes a binary event that lacks its version. As plain JSON it would
		// silently take another type and time than its producer gave it.
		HasHeaders:  d.attributes.specVersion != "" || d.attributes.eventType != "",
		HasVersion:  !d.body.specVersion.Absent(),
		HasEntityID: !d.outer.scanID.Absent() || !d.outer.changeID.Absent(),
	}
	switch {
	case signs.Structured():
		return structuredMode
	case signs.HasHeaders:
		return binaryMode
	case r.Type == "":
		return flatMode
	}
	return plainMode
}

// openEnvelope takes the attributes from the value, and leaves the data in d.inner.
func (d *decoder) openEnvelope() *Rejection {
	v, b := validator{cause: CauseMalformed}, &d.body
	d.attributes = attributes{
		specVersion: v.text("specversion", &b.specVersion),
		id:          v.text("id", &b.id),
		source:      v.text("source", &b.source),
		eventType:   v.text("type", &b.eventType),
		time:        v.text("time", &b.time),
		contentType: v.text("datacontenttype", &b.contentType),
	}
	encoded := v.text("data_base64", &b.base64)
	hasData := v.present("data", &b.data)
	if v.rejection != nil {
		return v.rejection
	}
	if rejection := d.check(""); rejection != nil {
		return rejection
	}
	switch {
	case hasData && encoded != "":
		return reject(CauseMalformed, "data_base64: may not stand beside data")
	case encoded != "":
		return d.readBase64(encoded)
	case !hasData:
		return reject(CauseMalformed, "data: is missing")
	case !b.data.IsObject():
		return reject(CauseMalformed, "data: is %s, and must be a JSON object", describe(b.data.Value))
	}
	return nil
}

func (d *decoder) readBase64(encoded string) *Rejection {
	data, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=\r\n"))
	if err != nil {
		return reject(CauseMalformed, "data_base64: %v", err)
	}
	var decoded body
	rejection := decoded.read("data_base64", view(data), "")
	d.inner = decoded.outer
	return rejection
}

func tooLarge(size int) *Rejection {
	return reject(CauseLimit, "value: has %d bytes, and the limit is 1 MiB", size)
}
