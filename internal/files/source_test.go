package files

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/scorestream/scorestream/test/rig/must"
)

func fromSource(name string) Options {
	return Options{Source: name, Timezone: func() (*time.Location, error) { return time.LoadLocation("Europe/Berlin") }}
}

func (r result) changeIDs() string {
	var ids []string
	for _, e := range r.events {
		ids = append(ids, e.ID)
	}
	return strings.Join(ids, " ")
}

func TestAnExportReadsAlikeHoweverItWasSaved(t *testing.T) {
	for source, c := range map[string]struct{ text, fields string }{
		"servicenow": {
			"number|short_description|impact|state|start_date|sys_updated_on|sys_mod_count\nCHG1|Zürich|1 - High|Assess|2026-03-16 06:00:00|2026-03-02 18:00:00|2000\n",
			`{"title":"Zürich","impact":"High","status":"Assess","planned_start_date":"2026-03-16T05:00:00Z","number":"CHG1",`,
		},
		"freshservice": {
			"ID|Subject|Impact|Status|Planned Start Date|Last Updated Time\n2000|Zürich|High|Open|2026-03-16 06:00:00|2026-03-02 18:00:00\n",
			`{"title":"Zürich","impact":"High","status":"Open","planned_start_date":"2026-03-16T05:00:00Z","id":2000,`,
		},
	} {
		saved := func(pairs ...string) string { return strings.NewReplacer(append(pairs, "|", ",")...).Replace(c.text) }
		want := read(t, fromSource(source), saved())
		if len(want.events) != 1 || !strings.HasPrefix(want.events[0].Fields, c.fields) || want.events[0].Time != time.Date(2026, 3, 2, 17, 0, 0, 0, time.UTC).UnixMicro() {
			t.Fatalf("got %+v", want)
		}
		legacy, err := charmap.Windows1252.NewEncoder().String(saved("\n", "\r\n"))
		must.Succeed(t, err)
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(saved("|", "\t"))
		must.Succeed(t, err)
		const start, updated = "2026-03-16 06:00:00", "2026-03-02 18:00:00"
		for _, text := range []string{
			legacy, wide, "\ufeffChanges of March\n\n" + saved("2000", `"2,000"`) + ",,,\n",
			saved("|", ";", start, "16.03.2026 06:00", updated, "02.03.2026 18:00", "2000", "2.000"),
			saved(start, "3/16/26 6:00 AM", updated, "3/2/26 6:00 PM"), saved(start, "46097.25", updated, "46083.75", "2000", "2000.0"),
		} {
			if got := read(t, fromSource(source), text); !reflect.DeepEqual(got.events, want.events) {
				t.Errorf("%q:\ngot  %+v\nwant %+v", text, got, want.events)
			}
		}
		if got := read(t, fromSource(source), saved(start, "04/03/2026 06:00")); got.events != nil || !strings.Contains(got.err, "--date-order") {
			t.Errorf("an ambiguous date gives %+v", got)
		}
		if got := read(t, Options{}, saved()); !strings.Contains(got.err, "--source "+source) {
			t.Errorf("with no source, got %+v", got)
		}
	}
}

func TestTicketsComeInEveryWrapping(t *testing.T) {
	const a, b = `{"number":"A","sys_id":"a"}`, `{"number":"B","sys_id":"b"}`
	for _, text := range []string{
		a + "\n" + b, "[" + a + "," + b + "]", `{"result":` + a + "}\n" + `{"result":[` + b + `]}`, `{"total":2,"result":[` + a + "," + b + "]}",
		"{\n \"records\": [\n" + a + "\n],\n \"meta\": {\"next\": \"}]\"}}\n" + `{"result": []}` + b,
	} {
		if got := read(t, fromSource("ServiceNow"), text); got.changeIDs() != "A B" || got.rejected+got.err != "" {
			t.Errorf("%s: got %+v", text, got)
		}
	}
	for text, want := range map[string]string{
		"{\"result\":[\n" + a + ",\n{},\n7]}":                              "3: number: is missing, so this is no ServiceNow change (item 2)\n4: value: is no object",
		a + `{"type":"change-request-updated","change_id":"A","survey":5}`: "survey: is",
		`{"result":[` + a + `]`:                                            "cut off", `{"result":[` + a + `,`: "cut off",
	} {
		if got := read(t, fromSource("servicenow"), text); got.changeIDs() != "A" || !strings.Contains(got.rejected, want) {
			t.Errorf("%s: got %+v", text, got)
		}
	}
	for _, text := range []string{a, `{"result":[` + a + `]}`, `{"number":"A","sys_id":"a","type":"normal"}`} {
		if got := read(t, Options{}, text); !strings.Contains(got.rejected, "--source servicenow") {
			t.Errorf("%s with no source: got %+v", text, got)
		}
	}
}

func TestAListInAWrapperMayBeOfAnySize(t *testing.T) {
	record := fmt.Sprintf(`{"number":"A","description":%q},`, strings.Repeat("x", 100<<10))
	n := maxValue/len(record) + 1
	got := readPaths(t, fromSource("servicenow"), write(t, `{"result":[`+strings.Repeat(record, n)+`{"number":"B"}]}`))
	if len(got.events) != n+1 || got.rejected+got.err != "" {
		t.Errorf("got %d of %d: %s%s", len(got.events), n+1, got.rejected, got.err)
	}
}

func TestFlagsAndAnswersGoWithASource(t *testing.T) {
	options := fromSource("servicenow")
	options.Map, options.Set = []string{"number=Nummer"}, []string{"environment=production"}
	for _, text := range []string{"Nummer,impact,environment\nCHG1,2,x\n", `{"Nummer":"CHG1","impact":"2","environment":"x"}`} {
		if got := read(t, options, text); len(got.events) != 1 || got.events[0].Fields != `{"impact":"Medium","number":"CHG1","environment":"production"}` {
			t.Errorf("%s: got %+v", text, got)
		}
	}
	for _, text := range []string{"change_id,survey.tested\nCHN-1,no\n", `{"type":"change-request-updated","change_id":"CHN-1","survey":{"tested":"no"}}`} {
		if got := read(t, fromSource("freshservice"), text); len(got.events) != 1 || got.events[0].Fields+got.events[0].Survey != `{"tested":"no"}` {
			t.Errorf("%s: got %+v", text, got)
		}
	}
	for text, want := range map[string]string{
		"number,risk\nPage 1 of 1\n": "a footer", "impact,risk\n1,1\n": "no column is named number", "number,risk,Risk\nA,1,2\n": "columns 2 and 3", "number,risk\n#N/A,1\n": "a spreadsheet's error",
	} {
		if got := read(t, fromSource("servicenow"), text); got.events != nil || !strings.Contains(got.err+got.rejected, want) {
			t.Errorf("%s: got %+v", text, got)
		}
	}
	for _, o := range []Options{{Source: "jira"}, {Source: "servicenow", Type: "scan-updated"}, {Source: "servicenow", Only: []string{"a=b"}}} {
		if err := o.Validate(); err == nil || !strings.HasPrefix(err.Error(), "--source") {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}
