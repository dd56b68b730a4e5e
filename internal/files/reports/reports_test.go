package reports

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/schemas"
)

func summarize(t *testing.T, objects ...string) (Summary, error) {
	t.Helper()
	var report Report
	var faults []error
	for _, object := range objects {
		d := Parse(object)
		if d == nil {
			t.Fatalf("not recognized: %s", object)
		}
		report.Add("f", d)
		faults = append(faults, d.Faults...)
	}
	return report.Summarize(), errors.Join(faults...)
}

// brief shows the rows, and each violation's rule and severity.
func brief(s Summary, err error) string {
	if err != nil {
		return err.Error()
	}
	text := fmt.Sprint(s.Rows)
	for _, v := range s.Violations {
		if text += " " + v.RuleID + "=" + v.Severity; v.Status == schemas.FalsePositive {
			text += "(suppressed)"
		}
	}
	return text
}

func sarif(results string) string {
	return `{"runs":[{"results":[` + results + `],
		"invocations":[{"executionSuccessful":true,"ruleConfigurationOverrides":[{"descriptor":{"index":3},"configuration":{"level":"error"}}]}],
		"artifacts":[{"location":{"uri":"a.go"}}],
		"tool":{"driver":{"name":"t","rules":[
			{"id":"E","defaultConfiguration":{"level":"error"}}, {"id":"N","defaultConfiguration":{"level":"note"}},
			{"id":"S","properties":{"security-severity":"9.8"}}, {"id":"O","defaultConfiguration":{"level":"note"}}]},
			"extensions":[{"name":"pack","rules":[{"id":"X","defaultConfiguration":{"level":"note"}}]}]}}],"version":"2.1.0"}`
}

func TestSARIFResults(t *testing.T) {
	for result, want := range map[string]string{
		`{"ruleId":"E"}`:                "1 E=high",
		`{"ruleIndex":1}`:               "1 N=low",
		`{"ruleId":"N","ruleIndex":0}`:  "1 N=low",
		`{"ruleId":"E/md5"}`:            "1 E/md5=high",
		`{"ruleId":"E","level":"note"}`: "1 E=low",
		`{"ruleId":"unlisted"}`:         "1 unlisted=medium",
		`{"ruleId":"O"}`:                "1 O=high",
		`{"ruleId":"X","ruleIndex":-1}`: "1 X=low",
		`{"ruleId":"S","level":"note"}`: "1 S=critical",

		`{"rule":{"index":0,"toolComponent":{"index":0}}}`:                           "1 X=low",
		`{"ruleId":"S","properties":{"security-severity":5}}`:                        "1 S=medium",
		`{"ruleId":"E","suppressions":[{"kind":"inSource"}]}`:                        "1 E=high(suppressed)",
		`{"ruleId":"E","suppressions":[{"status":"rejected"},{"kind":"inSource"}]}`:  "1 E=high",
		`{"ruleId":"E","suppressions":[{"status":"accepted"},{"state":"accepted"}]}`: "1 E=high(suppressed)",
		`{"ruleId":"E","suppressions":[{"state":"rejected"}]}`:                       "1 E=high",
		`{"ruleId":"E","suppressions":[{"status":"underReview"}]}`:                   "1 E=high",
		`{"ruleId":"E","suppressions":[]}`:                                           "1 E=high",
		`{"ruleId":"E","kind":"pass"},{"ruleId":"N","kind":"review"}`:                "2",
		`{"ruleId":"E","baselineState":"absent"}`:                                    "0",
		`{"ruleId":"E","fingerprints":{"a":{"value":"1"}}}`:                          "1 E=high",

		`{"ruleId":"N","properties":{"security-severity":" CRITICAL"}}`: "1 N=critical",
		`{"ruleId":"N","properties":{"security-severity":"Moderate"}}`:  "1 N=medium",
		`{"ruleId":"E","properties":{"security-severity":"n/a"}}`:       "1 E=high",
		`{"ruleId":"E","properties":{"securityRisk":"CRITICAL"}}`:       "1 E=critical",
		`{"ruleId":"E"},{"ruleId":"E"}`:                                 "2 E=high E=high",

		`{"level":"fatal"}`:  `SARIF run 1, result 1: level: "fatal" is not error, warning, note or none`,
		`{"kind":"warning"}`: `SARIF run 1, result 1: kind: "warning" is not fail, pass, review, open, informational or notApplicable`,
		`{"level":3}`:        `SARIF run 1, result 1: Level: may not be "number"`,
	} {
		if got := brief(summarize(t, sarif(result))); got != want {
			t.Errorf("%s: got %s, want %s", result, got, want)
		}
	}
}

func TestSARIFIDsAreStableAndDistinct(t *testing.T) {
	at := func(artifact string, line int, more string) string {
		return fmt.Sprintf(`{"ruleId":"E",%s"locations":[{"physicalLocation":{"artifactLocation":%s,"region":{"startLine":%d}}}]}`, more, artifact, line)
	}
	ids := func(results ...string) (all []string) {
		s, err := summarize(t, sarif(strings.Join(results, ",")))
		for _, v := range s.Violations {
			all = append(all, v.ID)
		}
		if all = slices.Compact(slices.Sorted(slices.Values(all))); err != nil || len(all) != len(results) {
			t.Errorf("%v gave %v, %v", results, all, err)
		}
		return all
	}
	const a, b, printed = `{"uri":"a.go"}`, `{"uri":"b.go"}`, `"fingerprints":{"v1":"requires login"},`
	for _, pair := range [][2][]string{
		{ids(at(a, 1, ""), at(b, 1, "")), ids(at(b, 9, ""), at(`{"index":0}`, 30, ""))},
		{ids(at(a, 1, printed+`"message":{"text":"old"},`)), ids(at(a, 2, printed+`"message":{"text":"new"},`))},
		{ids(at(a, 1, printed), at(a, 2, printed)), ids(at(a, 2, printed), at(a, 1, printed))},
	} {
		if !slices.Equal(pair[0], pair[1]) {
			t.Errorf("%v became %v", pair[0], pair[1])
		}
	}
}

func TestFindings(t *testing.T) {
	asff := func(members string) string { return `{"Id":"a","ProductArn":"p","GeneratorId":"g",` + members + `}` }
	ocsf := func(members string) string { return `{"class_uid":2003,"finding_info":{"uid":"a"},` + members + `}` }
	const high, failed = `"Severity":{"Label":"HIGH"},`, `"Compliance":{"Status":"FAILED"}`
	const fail = `"compliance":{"status_id":3,"control":"c"}`
	for want, reports := range map[string][]string{
		"1 g=high": {
			asff(high + failed), asff(`"Severity":{"Normalized":70}`), asff(`"FindingProviderFields":{"Severity":{"Label":"HIGH"}}`),
			asff(high + failed + `,"Workflow":{"Status":"RESOLVED"}`), asff(high+failed) + "," + asff(high+failed),
		},
		"1 S3.1=medium":        {asff(`"Severity":{"Normalized":69},"Compliance":{"Status":"FAILED","SecurityControlId":"S3.1"}`)},
		"1 g=high(suppressed)": {asff(high + failed + `,"Workflow":{"Status":"SUPPRESSED"}`)},
		"2 g=high g=high": {
			asff(high+`"Description":"password"`) + "," + asff(high+`"Description":"key"`),
			asff(high+`"Resources":[{"Id":"x"}],"UpdatedAt":"2026-01-02T00:00:00Z"`) + "," + asff(high+`"Resources":[{"Id":"y"}]`),
		},
		"1": {
			asff(`"Compliance":{"Status":"PASSED"},"RecordState":"ARCHIVED"`), asff(`"Compliance":{"Status":"NOT_AVAILABLE"}`),
			asff(`"Compliance":{"Status":"PASSED"},"UpdatedAt":"2026-01-02T00:00:00Z"`) + "," + asff(high+failed+`,"UpdatedAt":"2026-01-01T00:00:00Z"`),
			`{"class_uid":2004,"finding_info":{"uid":1},"status_code":"MANUAL"}`, ocsf(`"status_code":"WARNING"`),
			ocsf(`"compliance":{"status":"Pass"}`), ocsf(`"compliance":{"status_id":2}`),
			ocsf(fail+`,"time":1`) + "," + ocsf(`"time":2,"compliance":{"status_id":1,"control":"c"}`),
		},
		"0": {
			`{"class_uid":2002,"finding_info":{"uid":1},"status_id":4}`, `{"class_uid":2001,"finding":{"uid":1},"state_id":4}`,
			asff(high + failed + `,"RecordState":"ARCHIVED"`), asff(high + `"Workflow":{"Status":"RESOLVED"}`), ocsf(fail + `,"activity_id":3`),
		},
		"1 c=critical": {
			`{"class_uid":2002,"finding_info":{"uid":1},"severity_id":5,"vulnerabilities":[{"cve":{"uid":"c"}}]}`,
			`{"class_uid":2004,"finding_info":{"uid":1,"analytic":{"uid":"c"}},"severity_id":5}`,
			`{"class_uid":2001,"finding":{"uid":1},"severity_id":5,"state_id":1,"status_id":4,"metadata":{"event_code":"c"}}`,
			ocsf(fail+`,"severity_id":5,"time_dt":"2026-01-02T00:00:00.5"`) + "," + ocsf(`"time_dt":"2026-01-01T00:00:00","compliance":{"status_id":1,"control":"c"}`),
			ocsf(fail + `,"severity_id":5`), ocsf(fail + `,"severity_id":6.0`), ocsf(fail + `,"severity_id":99,"severity":"Critical"`),
			`{"class_uid":2004,"finding_info":{"uid":1},"status_code":"FAIL","severity_id":5,"metadata":{"event_code":"c"}}`,
			`{"class_uid":2002,"finding_info":{"uid":1},"status_code":"OPEN","severity_id":5,"metadata":{"event_code":"c"}}`,
			`{"class_uid":2004,"finding_info":{"uid":1},"status_code":"Unknown","severity_id":5,"metadata":{"event_code":"c"}}`,
		},
		"1 c=low(suppressed)": {ocsf(fail + `,"severity_id":2,"status_id":3`)},

		`finding 1: OCSF compliance.status: "Open" is not Pass, Fail or Warning`:                    {ocsf(`"compliance":{"status":"Open"}`)},
		`finding 1: ASFF Compliance.Status: "OPEN" is not PASSED, FAILED, WARNING or NOT_AVAILABLE`: {asff(high + `"Compliance":{"Status":"OPEN"}`)},
	} {
		for _, findings := range reports {
			if got := brief(summarize(t, `{"Findings":[`+findings+`]}`)); got != want {
				t.Errorf("%s: got %s, want %s", findings, got, want)
			}
		}
	}
}

func failedRun(invocation string) string {
	return `{"version":"2.1.0","runs":[{"results":[],"invocations":[{"executionSuccessful":true,` + invocation + `}],
		"tool":{"driver":{"notifications":[{"id":"E","defaultConfiguration":{"level":"error"}},{"id":"W"}]}}}]}`
}

func TestWarningsDoNotFailARun(t *testing.T) {
	if got := brief(summarize(t, failedRun(`"toolExecutionNotifications":[{"descriptor":{"id":"W"}},{"descriptor":{"id":"E"},"level":"note"},{}]`))); got != "0" {
		t.Error(got)
	}
}

// Reviews are stored under these ids, so they never change.
func TestSARIFIDsDoNotDependOnTheOrderOfMembers(t *testing.T) {
	const (
		tool      = `"tool":{"driver":{"name":"t"}}`
		artifacts = `"artifacts":[{"location":{"uri":"a.go"}}]`
		results   = `"results":[{"ruleId":"E","message":{"text":"m"},"locations":[{"physicalLocation":{"artifactLocation":{"index":0}}}]}]`
	)
	for _, run := range [][]string{{tool, artifacts, results}, {tool, results, artifacts}, {results, artifacts, tool}} {
		s, err := summarize(t, `{"version":"2.1.0","runs":[{`+strings.Join(run, ",")+`}]}`)
		if err != nil || len(s.Violations) != 1 || s.Violations[0].ID != "E:fa27bf244f152b37" {
			t.Errorf("%v: %+v, %v", run, s.Violations, err)
		}
	}
}

func TestWhatTwoRunsBothFoundCountsOnce(t *testing.T) {
	run := func(level string, lines ...int) string {
		var results []string
		for _, line := range lines {
			results = append(results, fmt.Sprintf(`{"ruleId":"R","level":%q,"locations":[{"physicalLocation":{"region":{"startLine":%d}}}]}`, level, line))
		}
		return `{"results":[` + strings.Join(results, ",") + `]}`
	}
	log := func(runs ...string) string { return `{"version":"2.1.0","runs":[` + strings.Join(runs, ",") + `]}` }
	if got := brief(summarize(t, log(run("error", 9, 10), run("note", 10, 100)))); got != "3 R=high R=high R=low" {
		t.Error(got)
	}
	for _, logs := range [][]string{{log(run("error", 1)), log(run("note", 2))}, {log(run("note", 1)), log(run("error", 2))}} {
		if got := brief(summarize(t, logs...)); got != "1 R=high" {
			t.Errorf("the milder report won: %s", got)
		}
	}
}

func TestOCSFContradictionsAreRemarked(t *testing.T) {
	for members, want := range map[string]string{
		`"status_id":3,"status":"New"`:                                            `status "new" contradicts status_id 3, and which were read as suppressed: 1`,
		`"severity_id":2,"severity":"Critical"`:                                   `severity "critical" contradicts severity_id 2`,
		`"compliance":{"status_id":1,"status":"FAILED"}`:                          `compliance.status "failed" contradicts compliance.status_id 1`,
		`"status_id":2,"status":"In Progress","severity_id":99,"severity":"High"`: "",
	} {
		s, err := summarize(t, `{"class_uid":2004,"finding_info":{"uid":"a"},`+members+`}`)
		if err != nil || !strings.Contains(fmt.Sprint(s.Remarks), want) || (want == "" && s.Remarks != nil) {
			t.Errorf("%s: %v, %v", members, s.Remarks, err)
		}
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for report, want := range map[string]string{
		`{"version":"1.0.0","runs":[{"tool":"x"}]}`:                                                                 "have the scanner write 2.1.0",
		`{"version":"2.1.0","runs":[]}`:                                                                             "nothing was scanned",
		`{"version":"2.1.0","runs":[{"results":[],"invocations":[{"executionSuccessful":false}]}]}`:                 "findings may be missing",
		sarif(`{"kind":"violation"}`):                                                                               `kind: "violation"`,
		`{"ProductArn":"p","Id":"a"}`:                                                                               "Severity: has no Label",
		`{"ProductArn":"p","Id":"a","Compliance":{"Status":"NONCOMPLIANT"}}`:                                        "Compliance.Status",
		failedRun(`"toolExecutionNotifications":[{"level":"note"},{"level":"error","message":{"text":"gave up"}}]`): `the error "gave up"`,
		failedRun(`"toolConfigurationNotifications":[{"descriptor":{"index":0},"message":{"text":"no rules"}}]`):    `the error "no rules"`,
		failedRun(`"toolExecutionNotifications":[{"descriptor":{"id":"W"}}],
			"notificationConfigurationOverrides":[{"descriptor":{"index":1},"configuration":{"level":"error"}}]`): `the error "W"`,
		`{"version":"2.1.0","runs":[{"results":[],"externalPropertyFileReferences":{"results":[{"guid":"g"}]}}]}`: "in other files",
		`{"version":"2.1.0","runs":[{"results":{"a":[1]}}]}`:                                                      "results: must start with [",
		`{"findings":[],"errors":["denied"]}`:                                                                     "the scanner failed",
		`{"class_uid":4001}`:                                                                                      "not a finding from 2001 to 2004",
		`{"class_uid":2003,"finding_info":{"uid":"a"}}`:                                                           "compliance.status_id: is missing",
		`{"findings":[{"title":"x"}]}`:                                                                            "finding 1: is neither",
	} {
		if _, err := summarize(t, report); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", report, err, want)
		}
	}
	for _, event := range []string{`{"scan_id":"s","findings":[]}`, `{"runs":3,"version":"1"}`, `[]`} {
		if Parse(event) != nil {
			t.Errorf("%s was taken for a report", event)
		}
	}
}

func TestLongIDsStayDistinct(t *testing.T) {
	long := strings.Repeat("€", 170)
	if a, b := FitID(long+"a"), FitID(long+"b"); a == b || len(a) > 256 || strings.ToValidUTF8(a, "") != a {
		t.Errorf("got %q and %q", a, b)
	}
}
