package scoring

import "github.com/scorestream/scorestream/schemas"

// Change holds all that a risk score is computed from.
// The zero value is a change request that no event has touched.
type Change struct {
	Fields, Survey Part
}

// Part is a change's fields or its survey, as the latest event that carried it gave it.
type Part struct {
	// JSON is an object, or empty while no event has carried the part.
	JSON  string
	Stamp Stamp
}

// Merge applies an event to the change, and reports whether it changed.
func (c *Change) Merge(e *schemas.Event, at Origin) bool {
	stamp := stampOf(e, at)
	fields := c.Fields.replace(e.Fields, stamp)
	survey := c.Survey.replace(e.Survey, stamp)
	return fields || survey
}

func (p *Part) replace(object string, stamp Stamp) bool {
	if object == "" || (p.JSON != "" && !stamp.After(&p.Stamp)) {
		return false
	}
	p.JSON, p.Stamp = object, stamp
	return true
}
