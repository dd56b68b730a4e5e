package tickets

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/scorestream/scorestream/internal/base/jsonscan"
	"github.com/scorestream/scorestream/internal/files/sheet"
	"github.com/scorestream/scorestream/test/rig/must"
)

var newYork = Conventions{Timezone: func() (*time.Location, error) { return time.LoadLocation("America/New_York") }}

// check compares some of an event's members and fields, or else its error, and looks for a note.
func check(t *testing.T, s *System, c Conventions, record, want, note string) {
	t.Helper()
	flat, notes, err := s.Event(record, c)
	if !strings.HasPrefix(want, "{") || err != nil {
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: got %s, %v, want %s", record, flat, err, want)
		}
		return
	}
	var event, wanted map[string]any
	must.Succeed(t, json.Unmarshal(flat, &event))
	must.Succeed(t, json.Unmarshal([]byte(want), &wanted))
	for key, value := range wanted {
		got, ok := event[key]
		if !ok {
			got = event["fields"].(map[string]any)[key]
		}
		if fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", value) {
			t.Errorf("%s: %s is %#v, want %#v", record, key, got, value)
		}
	}
	if all := strings.Join(notes, "\n"); !strings.Contains(all, note) || (note == "" && all != "") {
		t.Errorf("%s: the notes are %q, want %q", record, all, note)
	}
}

func TestFreshservice(t *testing.T) {
	const usual = `"id":7,"updated_at":"2026-03-02T09:05:00Z","planning_fields":{}`
	plan := func(raw string) string {
		return `"id":7,"updated_at":"2026-03-02T09:05:00Z","planning_fields":{"backout_plan":` + raw + `}`
	}
	for _, c := range [][3]string{
		{usual + `,"subject":"Swap","priority":4,"impact":1,"risk":4,"change_type":2,"status":4,"custom_fields":{"tier":1}`,
			`{"change_id":"CHN-7","id":7,"time":"2026-03-02T09:05:00Z","version":null,"title":"Swap","subject":"Swap","priority":"Urgent","impact":"Low",
			"risk":"Very High","change_type":"Standard","status":"Pending Release","custom_fields":{"tier":1},"backout_plan":null}`},
		{usual + `,"priority":"2","impact":"ＨＩＧＨ","risk":null,"status":9,"change_type":"Routine"`, `{"priority":"Medium","impact":"High","risk":null,"status":9,"change_type":"Routine"}`},
		{usual + `,"planned_start_date":"Mon, 2 Mar, 2026 at 3:00 PM GMT +0530","planned_end_date":"2026-03-02 18:00","created_at":"soon"`,
			`{"planned_start_date":"2026-03-02T09:30:00Z","planned_end_date":"2026-03-02T23:00:00Z","created_at":"soon"}`},
		{plan(`{"description":"<style>p{}</style><p>Re<b>vert</b> &amp; test</p><p>Call&nbsp;ops</p>"}`), `{"backout_plan":"Revert & test Call ops"}`},
		{plan(`{"description":"<div>&nbsp;<br></div>"}`), `{"backout_plan":""}`},
		{plan(`{"description_text":"Revert"}`), `{"backout_plan":"Revert"}`},
		{usual + `,"backout_plan":"<p>N/A</p>"`, `{"backout_plan":"N/A"}`},
		{usual + `,"backout_plan":"<5 minutes"`, `{"backout_plan":"<5 minutes"}`},
		{`"id":7,"updated_at":"2026-03-02T09:05:00Z"`, `{"backout_plan":null}`, "planning_fields: is missing"},
		{`"Change Id":"#chn-7","planning_fields":{}`, `{"change_id":"CHN-7","id":7,"time":null}`, "updated_at: is missing"},
		{`"subject":"Swap"`, "id: is missing"},
		{`"change_id":"CHN-7","survey":{}`, "value: is an event"},
		{`"id":"INC-7"`, `id: is "INC-7", and must be a whole number`},
		{`"id":"1.2E+10"`, `id: is "1.2E+10"`},
		{`"id":7,"updated_at":"today"`, `updated_at: is "today"`},
		{usual + `,"impact":1,"Impact":3`, "impact: appears twice"},
		{`"number":"CHG1","sys_id":"a"`, "id: is missing, and the record looks like a ServiceNow change"},
	} {
		check(t, Freshservice, newYork, "{"+c[0]+"}", c[1], c[2])
	}
}

func TestServiceNowReadsAlikeInItsThreeForms(t *testing.T) {
	members := [][3]string{
		{"number", `"CHG1"`, `"CHG1"`}, {"sys_id", `"0a"`, `"0a"`}, {"short_description", `"Swap"`, `"Swap"`}, {"priority", `"3"`, `"3 - Moderate"`},
		{"impact", `1.0`, `"1 - High"`}, {"risk", `"3"`, `"Moderate"`}, {"type", `"normal"`, `"Normal"`}, {"state", `"-2"`, `"Scheduled"`},
		{"sys_mod_count", `"2000"`, `"2,000"`}, {"u_users", `"12500"`, `"12,500"`}, {"sys_updated_on", `"2026-03-02 09:05:00"`, `"2026-03-02 04:05:00"`},
		{"start_date", `"2026-03-14 02:00:00"`, `"03/13/2026 10:00:00 PM"`}, {"sys_created_on", `"2026-03-02 09:00:00"`, `"03/02/2026 04:00:00"`},
		{"work_end", `"2026-03-15 00:00:00"`, `"2026-03-14 20:00:00"`}, {"end_date", `""`, `""`}, {"cab_date", `"2026-03-05"`, `"03/05/2026"`},
	}
	var raw, displayed, both jsonscan.Object
	for _, m := range members {
		raw.Add(m[0], m[1])
		displayed.Add(m[0], m[2])
		both.Add(m[0], `{"display_value":`+m[2]+`,"value":`+m[1]+`}`)
	}
	noRules := Conventions{Timezone: func() (*time.Location, error) { return nil, errors.New("the zone was asked for") }}
	for record, c := range map[string]Conventions{string(raw.Close()): noRules, string(displayed.Close()): newYork, string(both.Close()): noRules} {
		check(t, ServiceNow, c, record, `{"change_id":"CHG1","sys_id":"0a","version":2000,"time":"2026-03-02T09:05:00Z","title":"Swap","priority":"Moderate",
			"impact":"High","risk":"Medium","change_type":"normal","status":"Scheduled","u_users":"12500","planned_start_date":"2026-03-14T02:00:00Z",
			"created_at":"2026-03-02T09:00:00Z","work_end":"2026-03-15T00:00:00Z","planned_end_date":"","cab_date":"2026-03-05"}`, "")
	}
}

func TestServiceNow(t *testing.T) {
	const usual = `"number":"CHG1","sys_mod_count":"0","sys_updated_on":"2026-03-02T09:00:00Z"`
	for _, c := range [][3]string{
		{usual + `,"impact":"1 - Low","priority":"2 – Hoch","state":"Cancelled","risk":"9 - Other"`, `{"impact":"Low","priority":"High","status":"Canceled","risk":"9 - Other"}`},
		{usual + `,"state":{"display_value":"On hold","value":"7"},"type":{"display_value":"Notfall","value":"emergency"}`, `{"status":"7","change_type":"emergency"}`},
		{usual + `,"risk":{"display_value":"Moderate","value":"2"}`, `{"risk":"High"}`, "this instance displays it as Medium"},
		{usual + `,"a":{"link":"l","value":"1f"},"b":{"link":"l","display_value":"Ann"},"c":{"display_value":"Ops","link":"l","value":"2e"},"d":{"value":1,"unit":"h"},` +
			`"e":{"display_value":"2 Hours","value":"1970-01-01 02:00:00"}`, `{"a":"1f","b":"Ann","c":"Ops","d":{"value":1,"unit":"h"},"e":"2 Hours"}`},
		{usual + `,"start_date":"2026-03-02 09:00:00"`, `{"planned_start_date":"2026-03-02T09:00:00Z"}`, "were read as raw ones"},
		{usual + `,"start_date":"2026-03-02 09:00:00","impact":"1","risk":"Low"`, `{"planned_start_date":"2026-03-02T14:00:00Z"}`, "both codes and labels"},
		{usual + `,"risk":"Low","due":"02/03/2026 09:00"`, `{"due":"02/03/2026 09:00"}`},
		{usual + `,"risk":"Low","start_date":"02/03/2026 09:00"`, `start_date: "02/03/2026 09:00" could have the day or the month first`},
		{`"number":"CHG1","sys_updated_on":"2026-03-02T09:00:00Z"`, `{"version":null}`, "sys_mod_count: is missing"},
		{`"number":"CHG1","sys_mod_count":"1.5"`, `sys_mod_count: is "1.5"`},
		{`"error":{"message":"User Not Authenticated"},"status":"failure"`, "number: is missing"},
		{`"number":["CHG1"]`, "number: is ["},
	} {
		check(t, ServiceNow, newYork, "{"+c[0]+"}", c[1], c[2])
	}
	dayFirst := Conventions{Timezone: newYork.Timezone, Order: sheet.DayFirst}
	check(t, ServiceNow, dayFirst, `{`+usual+`,"risk":"Low","start_date":"02/03/2026 09:00"}`, `{"planned_start_date":"2026-03-02T14:00:00Z"}`, "")
	check(t, ServiceNow, dayFirst, `{`+usual+`,"risk":"Low","start_date":"03/13/2026 09:00"}`, `start_date: "03/13/2026 09:00" is no date in the order dmy`, "")
}

func TestWrappers(t *testing.T) {
	for value, want := range map[string]string{
		`{"id":1}`: `[{"id":1}] false`, `[{"id":1}, {"change":{"id":2}}]`: `[{"id":1} {"id":2}] true`, `{"meta":{},"changes":[]}`: `[] true`,
		`{"changes":{"risk":[1,2]},"change":{"id":1}}`: `[{"id":1}] false`, `{"id":1,"change_type":1,"changes":[]}`: `[{"id":1,"change_type":1,"changes":[]}] false`,
	} {
		if got := fmt.Sprint(Freshservice.Records(value)); got != want {
			t.Errorf("%s holds %s, want %s", value, got, want)
		}
	}
}

func TestAWriteBackFindsItsCodeAndItsKey(t *testing.T) {
	for s, want := range map[*System]string{Freshservice: "1234 7", ServiceNow: "4321 0a"} {
		var got string
		for _, level := range []string{"Low", "Medium", "High", "Very High"} {
			code, _ := s.Codes("risk").Code(level)
			if word, _ := s.Codes("risk").Word(code); word != level {
				t.Errorf("%s: %s comes back as %q", s.Name, level, word)
			}
			got += code
		}
		flat, _, err := s.Event(`{"id":"CHN-7","number":"CHG1","sys_id":{"display_value":"0a","value":"0a"},"status":6,"state":"4"}`, newYork)
		must.Succeed(t, err)
		fields := parseRecord(string(flat)).find([]string{"fields"}).field
		if got += " " + s.KeyOf(fields); got != want || !Summarize(fields).Closed {
			t.Errorf("%s: got %s and %+v, want %s", s.Name, got, Summarize(fields), want)
		}
	}
}

func FuzzEvent(f *testing.F) {
	f.Add(`{"result":[{"number":"a","id":1,"state":{"value":3,"display_value":null},"start_date":"1/2/26 9:00","planning_fields":{"backout_plan":"<b>"}}]}`)
	f.Fuzz(func(t *testing.T, value string) {
		for _, s := range Systems {
			if jsonscan.Validate(value) != nil {
				return
			}
			records, _ := s.Records(value)
			for _, record := range records {
				if flat, _, err := s.Event(record, newYork); err == nil && !json.Valid(flat) {
					t.Fatalf("%s gives %s", record, flat)
				}
			}
		}
	})
}
