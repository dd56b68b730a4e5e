package reports

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	TimeText     loose    `json:"time_dt"`
	Info         ocsfInfo `json:"finding_info"`
	// A security finding, the class that the others replaced, has these in place of finding_info, status_id and status.
	Finding         ocsfInfo
	StateID         loose `json:"state_id"`
	State           string
	Vulnerabilities []struct{ CVE ocsfObject }
	Compliance      struct {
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

type ocsfInfo struct {
	UID, Title   loose
	Modified     loose `json:"modified_time"`
	ModifiedText loose `json:"modified_time_dt"`
	Analytic     ocsfObject
}

// The classes of findings.
const (
	securityFinding      = "2001"
	vulnerabilityFinding = "2002"
	complianceFinding    = "2003"
	detectionFinding     = "2004"
)

// The captions of the enumerations. Other ids, such as 99, leave the word to the sibling attribute.
var (
	ocsfVerdicts   = map[loose]string{"1": "Pass", "2": "Warning", "3": "Fail"}
	ocsfStatuses   = map[loose]string{"1": "new", "2": "in_progress", "3": "suppressed", "4": "resolved", "5": "archived", "6": "deleted"}
	ocsfSeverities = map[loose]string{"1": "informational", "2": "low", "3": "medium", "4": "high", "5": "critical", "6": "fatal"}
)

func (d *Document) addOCSF(object []byte) error {
	const closeActivity = "3"
	var f ocsfFinding
	if err := decode(object, &f); err != nil {
		return fmt.Errorf("OCSF %w", err)
	}
	if f.Class == securityFinding && f.Info.UID == "" {
		f.Info, f.StatusID, f.Status = f.Finding, f.StateID, f.State
	}
	d.remarkContradictions(&f)
	var cves []string
	for _, v := range f.Vulnerabilities {
		cves = append(cves, string(v.CVE.UID))
	}
	status := cmp.Or(ocsfStatuses[f.StatusID], names.Normalize(f.Status))
	c := check{
		identity: strings.TrimSpace(string(f.Info.UID)), detail: f.StatusDetail + strings.Join(cves, " "),
		updated: d.updatedAt(cmp.Or(f.Info.Modified, f.Info.ModifiedText, f.Time, f.TimeText)),
		place:   fmt.Sprint(f.Metadata.Product, f.Cloud, f.Device, f.Resource, f.Resources, f.Compliance.Control, f.Compliance.Standards),
		verdict: f.verdict(), list: findingsList("OCSF", f.verdict()),
		severity:   cmp.Or(ocsfSeverities[f.SeverityID], names.Normalize(f.Severity), "unknown"),
		ruleID:     cmp.Or(f.Compliance.Control, f.Metadata.EventCode, string(f.Info.Analytic.UID), cmp.Or(cves...)),
		suppressed: status == "suppressed",
		title:      cmp.Or(string(f.Info.Title), f.StatusDetail), location: f.location(),
	}
	if c.severity == "fatal" { // Above critical in OCSF, and it must not weigh less.
		c.severity = "critical"
	}
	// A finding that comes from no check, such as a vulnerability, stands until somebody resolves it.
	if c.verdict != "" {
		c.outcome = outcomeOf(c.verdict, undecidedStatuses)
	} else if status == "resolved" {
		c.outcome, c.resolved = closed, true
	}
	if c.outcome != passed && !c.suppressed && (status == "archived" || status == "deleted" || f.Activity == closeActivity) {
		c.outcome = closed
	}
	switch {
	case c.verdict == "" && !slices.Contains([]loose{securityFinding, vulnerabilityFinding, complianceFinding, detectionFinding}, f.Class):
		return fmt.Errorf("OCSF class_uid: %.20q is not a finding from 2001 to 2004, and no status_code says PASS or FAIL", f.Class)
	case c.identity == "":
		return errors.New("OCSF finding_info.uid: is missing")
	case c.verdict == "" && f.Class == complianceFinding:
		return fmt.Errorf("OCSF compliance.status_id: is missing in %.100q, so nothing says whether the check passed", c.identity)
	case c.outcome == unreadable:
		return fmt.Errorf("OCSF compliance.status: %.40q is not Pass, Fail or Warning", c.verdict)
	}
	d.add(c)
	return nil
}

// remarkContradictions looks for a caption that belongs to another id than the one beside it. In OCSF the id decides.
func (d *Document) remarkContradictions(f *ocsfFinding) {
	const form = "findings whose %s %q contradicts %[1]s_id %[3]s, and which were read as %s"
	differs := func(captions map[loose]string, id loose, word string) bool {
		return captions[id] != "" && captions[id] != word && slices.Contains(slices.Collect(maps.Values(captions)), word)
	}
	if word := names.Normalize(f.Status); differs(ocsfStatuses, f.StatusID, word) {
		d.remarkf(form, "status", word, f.StatusID, ocsfStatuses[f.StatusID])
	}
	if word := names.Normalize(f.Severity); differs(ocsfSeverities, f.SeverityID, word) {
		d.remarkf(form, "severity", word, f.SeverityID, ocsfSeverities[f.SeverityID])
	}
	byID, byWord := ocsfVerdicts[f.Compliance.StatusID], outcomeOf(f.Compliance.Status, undecidedStatuses)
	if byID != "" && byWord != unreadable && byWord != outcomeOf(byID, undecidedStatuses) {
		d.remarkf(form, "compliance.status", names.Normalize(f.Compliance.Status), f.Compliance.StatusID, byID)
	}
}

// location names the first thing that the finding is about.
func (f *ocsfFinding) location() string {
	for _, o := range slices.Concat(f.Resources, []ocsfObject{f.Resource, f.Device}) {
		if name := cmp.Or(o.UID, o.Name, o.Hostname); name != "" {
			return string(name)
		}
	}
	return ""
}

// verdict also reads findings that carry a check's result in status_code, as Prowler's do. That is the source's
// own word, so outside a compliance finding, one such as "open" or "warning" is no result and dismisses nothing.
func (f *ocsfFinding) verdict() string {
	verdict := cmp.Or(ocsfVerdicts[f.Compliance.StatusID], f.Compliance.Status)
	undecidedWords := undecidedCodes
	if f.Class == complianceFinding {
		undecidedWords = undecidedStatuses
	}
	if verdict == "" && outcomeOf(f.StatusCode, undecidedWords) != unreadable {
		return f.StatusCode
	}
	if verdict == "" && f.Compliance.StatusID != "" {
		return "Unknown"
	}
	return verdict
}
