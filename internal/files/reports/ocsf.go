package reports

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/names"
)

// ocsfFinding is a finding in the Open Cybersecurity Schema Framework.
type ocsfFinding struct {
	Class        loose `json:"class_uid"`
	Activity     loose `json:"activity_id"`
	SeverityID   loose `json:"severity_id"`
	Severity     string
	StatusID     loose `json:"status_id"`
	Status       string
	StatusCode   string `json:"status_code"`
	StatusDetail string `json:"status_detail"`
	Time         loose
	Info         struct {
		UID      loose
		Modified loose `json:"modified_time"`
		Analytic ocsfObject
	} `json:"finding_info"`
	Compliance struct {
		Control   string
		Standards loose
		StatusID  loose `json:"status_id"`
		Status    string
	}
	Metadata struct {
		EventCode string `json:"event_code"`
		Product   ocsfObject
	}
	Cloud struct {
		Account ocsfObject
		Region  string
	}
	Device, Resource ocsfObject
	Resources        []ocsfObject
}

type ocsfObject struct{ UID, Name, Hostname loose }

const complianceFinding = "2003"

// The captions of the enumerations. Other ids, such as 99, leave the word to the sibling attribute.
var (
	ocsfVerdicts   = map[loose]string{"1": "Pass", "2": "Warning", "3": "Fail"}
	ocsfStatuses   = map[loose]string{"1": "new", "2": "in_progress", "3": "suppressed", "4": "resolved", "5": "archived", "6": "deleted"}
	ocsfSeverities = map[loose]string{"1": "informational", "2": "low", "3": "medium", "4": "high", "5": "critical", "6": "fatal"}
)

func (r *Report) addOCSF(object []byte) []error {
	const closeActivity = "3"
	var f ocsfFinding
	if err := decode(object, &f); err != nil {
		return faultf("OCSF %w", err)
	}
	status := cmp.Or(ocsfStatuses[f.StatusID], names.Normalize(f.Status))
	c := check{
		identity: strings.TrimSpace(string(f.Info.UID)), detail: f.StatusDetail, updated: ocsfTime(cmp.Or(f.Info.Modified, f.Time)),
		place:      fmt.Sprint(f.Metadata.Product, f.Cloud, f.Device, f.Resource, f.Resources, f.Compliance.Control, f.Compliance.Standards),
		verdict:    f.verdict(),
		severity:   cmp.Or(ocsfSeverities[f.SeverityID], names.Normalize(f.Severity), "unknown"),
		ruleID:     cmp.Or(f.Compliance.Control, f.Metadata.EventCode, string(f.Info.Analytic.UID)),
		suppressed: status == "suppressed",
	}
	if c.severity == "fatal" { // Above critical in OCSF, and it must not weigh less.
		c.severity = "critical"
	}
	c.outcome = outcomeOf(c.verdict)
	if c.outcome != passed && !c.suppressed && (status == "archived" || status == "deleted" || f.Activity == closeActivity) {
		c.outcome = closed
	}
	switch {
	case c.verdict == "" && f.Class != complianceFinding:
		return faultf("OCSF class_uid: %.20q is not %s, a compliance finding, and no status_code says PASS or FAIL", f.Class, complianceFinding)
	case c.identity == "":
		return faultf("OCSF finding_info.uid: is missing")
	case c.verdict == "":
		return faultf("OCSF compliance.status_id: is missing in %.100q, so nothing says whether the check passed", c.identity)
	case c.outcome == unreadable:
		return faultf("OCSF compliance.status: %.40q is not Pass, Fail or Warning", c.verdict)
	}
	r.add(c)
	return nil
}

// verdict also reads detection findings that carry a check's result in status_code, as Prowler's do.
func (f *ocsfFinding) verdict() string {
	verdict := cmp.Or(ocsfVerdicts[f.Compliance.StatusID], f.Compliance.Status)
	if verdict == "" && outcomeOf(f.StatusCode) != unreadable {
		return f.StatusCode
	}
	if verdict == "" && f.Compliance.StatusID != "" {
		return "Unknown"
	}
	return verdict
}

func ocsfTime(text loose) int64 {
	if t, err := time.Parse(time.RFC3339, string(text)); err == nil {
		return t.UnixMilli()
	}
	n, _ := strconv.ParseFloat(string(text), 64) // A finding with no time is older than any other.
	return int64(n)
}
