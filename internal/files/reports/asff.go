package reports

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/names"
)

// asffFinding is a finding in AWS Security Finding Format.
type asffFinding struct {
	ID          string `json:"Id"`
	ProductArn  string
	GeneratorID string `json:"GeneratorId"`
	Account     loose  `json:"AwsAccountId"`
	Description string
	UpdatedAt   string
	RecordState string
	Resources   []struct {
		ID     string `json:"Id"`
		Region string
	}
	Severity              asffSeverity
	FindingProviderFields struct{ Severity asffSeverity }
	Workflow              struct{ Status string }
	Compliance            struct {
		Status    string
		ControlID string `json:"SecurityControlId"`
	}
}

type asffSeverity struct {
	Label      string
	Normalized loose
}

func (r *Report) addASFF(object []byte) []error {
	var f asffFinding
	if err := decode(object, &f); err != nil {
		return faultf("ASFF %w", err)
	}
	c := check{
		identity: strings.TrimSpace(f.ID), place: fmt.Sprint(f.ProductArn, f.Account, f.Resources), detail: f.Description,
		verdict:    f.Compliance.Status,
		severity:   cmp.Or(f.Severity.name(), f.FindingProviderFields.Severity.name()),
		ruleID:     cmp.Or(f.Compliance.ControlID, f.GeneratorID),
		suppressed: names.Normalize(f.Workflow.Status) == "suppressed",
	}
	if updated, err := time.Parse(time.RFC3339, f.UpdatedAt); err == nil {
		c.updated = updated.UnixMilli()
	}
	// A finding that comes from no control, such as a vulnerability, stands until somebody resolves it.
	if c.verdict != "" {
		c.outcome = outcomeOf(c.verdict)
	} else if names.Normalize(f.Workflow.Status) == "resolved" {
		c.outcome = closed
	}
	if c.outcome != passed && names.Normalize(f.RecordState) == "archived" {
		c.outcome = closed
	}
	switch {
	case c.identity == "":
		return faultf("ASFF Id: is missing")
	case c.outcome == unreadable:
		return faultf("ASFF Compliance.Status: %.40q is not PASSED, FAILED, WARNING or NOT_AVAILABLE", c.verdict)
	case c.outcome == failed && c.severity == "":
		return faultf("ASFF Severity: has no Label, and no Normalized from 0 to 100, in %.100q", f.ID)
	}
	r.add(c)
	return nil
}

// name derives a missing label as Security Hub does.
func (s asffSeverity) name() string {
	rank, err := strconv.ParseFloat(string(s.Normalized), 64)
	switch {
	case s.Label != "" || err != nil || !(0 <= rank && rank <= 100):
		return names.Normalize(s.Label)
	case rank >= 90:
		return "critical"
	case rank >= 70:
		return "high"
	case rank >= 40:
		return "medium"
	case rank >= 1:
		return "low"
	}
	return "informational"
}
