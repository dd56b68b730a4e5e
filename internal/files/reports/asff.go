package reports

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

// asffFinding is a finding in AWS Security Finding Format.
type asffFinding struct {
	ID                       string `json:"Id"`
	ProductArn               string
	GeneratorID              string `json:"GeneratorId"`
	Account                  loose  `json:"AwsAccountId"`
	Description              string
	Title, VerificationState loose
	UpdatedAt                loose
	RecordState              string
	Resources                []struct {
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

func (d *Document) addASFF(object []byte) error {
	var f asffFinding
	if err := decode(object, &f); err != nil {
		return fmt.Errorf("ASFF %w", err)
	}
	c := check{
		identity: strings.TrimSpace(f.ID), place: fmt.Sprint(f.ProductArn, f.Account, f.Resources), detail: f.Description,
		verdict:    f.Compliance.Status,
		severity:   cmp.Or(f.Severity.name(), f.FindingProviderFields.Severity.name()),
		ruleID:     cmp.Or(f.Compliance.ControlID, f.GeneratorID),
		suppressed: names.Normalize(f.Workflow.Status) == "suppressed",
		updated:    d.updatedAt(f.UpdatedAt), list: findingsList("ASFF", f.Compliance.Status),
		confirmed: slices.Contains([]string{"true_positive", "benign_positive"}, names.Normalize(string(f.VerificationState))),
		title:     cmp.Or(string(f.Title), f.Description),
	}
	if len(f.Resources) > 0 {
		c.location = f.Resources[0].ID
	}
	// A finding that comes from no control, such as a vulnerability, stands until somebody resolves it.
	if c.verdict != "" {
		c.outcome = outcomeOf(c.verdict, undecidedStatuses)
	} else if names.Normalize(f.Workflow.Status) == "resolved" {
		c.outcome, c.resolved = closed, true
	}
	if c.outcome != passed && names.Normalize(f.RecordState) == "archived" {
		c.outcome = closed
	}
	switch {
	case c.identity == "":
		return errors.New("ASFF Id: is missing")
	case c.outcome == unreadable:
		return fmt.Errorf("ASFF Compliance.Status: %.40q is not PASSED, FAILED, WARNING or NOT_AVAILABLE", c.verdict)
	case c.outcome == failed && c.severity == "":
		return fmt.Errorf("ASFF Severity: has no Label, and no Normalized from 0 to 100, in %.100q", f.ID)
	}
	d.add(c)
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
