// Package tickets turns the change records of ticket systems into events.
package tickets

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/base/names"
)

// System says how one ticket system writes a change. Each list of members starts with the API's
// name, and goes on with the headings that an export may have in its place.
type System struct {
	// Name is the value of --source, and Title the product's name.
	Name, Title string
	// Key is the field that holds what the system's API knows a change by.
	Key string
	// Wrappers are the members that may hold a record or a list of them.
	Wrappers []string

	id, time, version []string
	// marks are members of which one, beside the id, shows that a record is this system's.
	marks []string
	// idPrefix stands before an id that is a number.
	idPrefix string
	// displays is set if a member may be raw, as displayed, or both.
	displays bool
	// plans is the member that holds the backout plan among others, as HTML.
	plans  string
	fields []field
}

// field is one that rules know by the same name and words, whatever the system.
type field struct {
	name  string
	from  []string
	date  bool
	codes Codes
}

// Freshservice follows its API v2.
var Freshservice = &System{
	Name: "freshservice", Title: "Freshservice", Key: "id", Wrappers: []string{"change", "changes"},
	id: []string{"id", "change_id"}, idPrefix: "CHN-", time: []string{"updated_at", "last_updated_time", "last_update_time"},
	marks: []string{"change_type", "planned_start_date", "planning_fields"}, plans: "planning_fields",
	fields: []field{
		{name: "title", from: []string{"subject"}},
		{name: "priority", from: []string{"priority"}, codes: numbered(1, "Low", "Medium", "High", "Urgent")},
		{name: "impact", from: []string{"impact"}, codes: numbered(1, "Low", "Medium", "High")},
		{name: "risk", from: []string{"risk"}, codes: numbered(1, "Low", "Medium", "High", "Very High")},
		{name: "change_type", from: []string{"change_type", "type"}, codes: numbered(1, "Minor", "Standard", "Major", "Emergency")},
		{name: "status", from: []string{"status"}, codes: numbered(1, "Open", "Planning", "Approval", "Pending Release", "Pending Review", "Closed")},
		{name: "planned_start_date", from: []string{"planned_start_date"}, date: true},
		{name: "planned_end_date", from: []string{"planned_end_date"}, date: true},
		{name: "created_at", from: []string{"created_at", "created_time"}, date: true},
	},
}

// ServiceNow follows its table change_request, with the choices that a new instance has.
var ServiceNow = &System{
	Name: "servicenow", Title: "ServiceNow", Key: "sys_id", Wrappers: []string{"result", "records"},
	id: []string{"number"}, time: []string{"sys_updated_on", "updated"}, version: []string{"sys_mod_count", "updates"},
	marks: []string{"sys_id", "sys_updated_on", "sys_created_on", "sys_mod_count", "short_description"}, displays: true,
	fields: []field{
		{name: "title", from: []string{"short_description"}},
		{name: "priority", from: []string{"priority"}, codes: numbered(1, "Critical", "High", "Moderate", "Low", "Planning")},
		{name: "impact", from: []string{"impact"}, codes: numbered(1, "High", "Medium", "Low")},
		{name: "risk", from: []string{"risk"}, codes: Codes{{"1", "Very High", ""}, {"2", "High", ""}, {"3", "Medium", "Moderate"}, {"4", "Low", ""}}},
		{name: "change_type", from: []string{"type"}, codes: Codes{{"standard", "standard", ""}, {"normal", "normal", ""}, {"emergency", "emergency", ""}}},
		{name: "status", from: []string{"state"}, codes: append(numbered(-5, "New", "Assess", "Authorize", "Scheduled", "Implement", "Review"),
			choice{"3", "Closed", ""}, choice{"4", "Canceled", "Cancelled"})},
		{name: "planned_start_date", from: []string{"start_date", "planned_start_date"}, date: true},
		{name: "planned_end_date", from: []string{"end_date", "planned_end_date"}, date: true},
		{name: "created_at", from: []string{"sys_created_on", "created"}, date: true},
	},
}

// Systems are all that can be read.
var Systems = []*System{Freshservice, ServiceNow}

// Lookup finds a system by its name in any spelling.
func Lookup(name string) (*System, error) {
	for _, s := range Systems {
		if s.Name == strings.ReplaceAll(names.Normalize(name), "_", "") {
			return s, nil
		}
	}
	return nil, fmt.Errorf("%q is not freshservice or servicenow", name)
}

// Codes returns the table of a field such as risk or status, or nil if it has none.
func (s *System) Codes(name string) Codes {
	if i := slices.IndexFunc(s.fields, func(f field) bool { return f.name == name }); i >= 0 {
		return s.fields[i].codes
	}
	return nil
}

// Role is what a member or a column means to a system.
type Role uint8

// The roles. A Plain member is passed on as it is.
const (
	Plain Role = iota
	Word
	ID
	Count
	Date
)

// Role returns what a member or a heading means.
func (s *System) Role(name string) Role {
	switch name = names.Normalize(name); {
	case slices.Contains(s.id, name):
		return ID
	case slices.Contains(s.version, name):
		return Count
	case slices.Contains(s.time, name):
		return Date
	}
	for _, f := range s.fields {
		if slices.Contains(f.from, name) && f.date {
			return Date
		} else if slices.Contains(f.from, name) {
			return Word
		}
	}
	return Plain
}

// IDMember returns the member without which a record is none.
func (s *System) IDMember() string { return s.id[0] }

// Records returns the records in valid JSON, which is one, a list, or either in a wrapper.
func (s *System) Records(value string) (records []string, isList bool) {
	value = s.unwrap(strings.TrimSpace(value))
	var items []json.RawMessage
	if !strings.HasPrefix(value, "[") || json.Unmarshal([]byte(value), &items) != nil {
		return []string{value}, false
	}
	for _, item := range items {
		records = append(records, s.unwrap(string(item)))
	}
	return records, true
}

// unwrap tries the wrappers in order: beside change, Freshservice may give the members that changed as changes.
func (s *System) unwrap(value string) string {
	r := parseRecord(value)
	if r.find(s.id) != nil && slices.ContainsFunc(s.marks, r.has) {
		return value
	}
	for _, name := range s.Wrappers {
		if m := r.find([]string{name}); m != nil && (m.value.IsObject() || strings.HasPrefix(m.value.Raw, "[")) {
			return m.value.Raw
		}
	}
	return value
}

// Recognize returns the system whose record or records some JSON seems to be, or nil.
func Recognize(value string) *System {
	if jsonscan.Validate(value) != nil {
		return nil
	}
	for _, s := range Systems {
		if records, _ := s.Records(value); len(records) > 0 && s.shows(parseRecord(records[0]).has) {
			return s
		}
	}
	return nil
}

// Exported reports whether a row seems to be the header of the system's export.
func (s *System) Exported(headings []string) bool {
	return s.shows(func(name string) bool {
		return slices.ContainsFunc(headings, func(heading string) bool { return names.Normalize(heading) == name })
	})
}

func (s *System) shows(has func(name string) bool) bool {
	return has(s.id[0]) && slices.ContainsFunc(s.marks, has)
}
