package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

type sarifRun struct {
	Tool struct {
		Driver     sarifComponent
		Extensions []sarifComponent
	}
	Invocations []struct {
		ExecutionSuccessful        *bool
		RuleConfigurationOverrides []struct {
			Descriptor    sarifReference
			Configuration struct{ Level string }
		}
	}
	Artifacts []struct{ Location struct{ URI string } }
	Results   []sarifResult
}

type sarifResult struct {
	RuleID                            string
	RuleIndex                         *int
	Rule                              sarifReference
	Kind, Level, BaselineState        string
	CorrelationGUID                   string
	Fingerprints, PartialFingerprints map[string]loose
	Message                           struct {
		Text, ID  string
		Arguments []loose
	}
	Locations    []sarifLocation
	Suppressions []sarifSuppression
	Provenance   struct{ InvocationIndex *int }
	Properties   sarifProperties
}

type sarifLocation struct {
	PhysicalLocation struct {
		ArtifactLocation struct {
			URI   string
			Index *int
		}
		Region struct {
			StartLine, StartColumn, EndLine, EndColumn, CharOffset, ByteOffset loose
			Snippet                                                            struct{ Text string }
		}
	}
	LogicalLocations []struct{ FullyQualifiedName, Name string }
}

// sarifSuppression has its status under the name State in drafts of the standard, which some tools still follow.
type sarifSuppression struct{ Status, State string }

type sarifProperties struct {
	SecuritySeverity loose `json:"security-severity"`
}

func (r *Report) addSARIF(object []byte) (faults []error) {
	var log struct {
		Version string
		Runs    []sarifRun
	}
	err := decode(object, &log)
	switch {
	case !strings.HasPrefix(log.Version, "2.1"):
		return faultf("SARIF version: %.20q is not supported: have the scanner write 2.1.0", log.Version)
	case err != nil:
		return faultf("SARIF %w", err)
	case len(log.Runs) == 0:
		return faultf("SARIF runs: is empty, so nothing was scanned")
	}
	for i := range log.Runs {
		run := &log.Runs[i]
		if !run.succeeded() {
			faults = append(faults, faultf("SARIF run %d: %.60q has no results list or reports that it failed, so findings may be missing", i+1, run.Tool.Driver.Name)...)
		}
		for j := range run.Results {
			c, err := run.check(&run.Results[j])
			if err != nil {
				faults = append(faults, faultf("SARIF run %d, result %d: %w", i+1, j+1, err)...)
				continue
			}
			r.add(c)
		}
	}
	return faults
}

func (run *sarifRun) succeeded() bool {
	for _, invocation := range run.Invocations {
		if invocation.ExecutionSuccessful != nil && !*invocation.ExecutionSuccessful {
			return false
		}
	}
	return run.Results != nil
}

var sarifSeverities = map[string]string{"error": "high", "warning": "medium", "note": "low", "none": "informational"}

func (run *sarifRun) check(result *sarifResult) (check, error) {
	reference := result.Rule
	reference.ID, reference.Index = cmp.Or(result.RuleID, reference.ID), cmp.Or(reference.Index, result.RuleIndex)
	rule := run.rule(reference)
	c := check{
		verdict: cmp.Or(result.Kind, "fail"), detail: fmt.Sprint(result.Message), ruleID: cmp.Or(reference.ID, rule.ID),
		suppressed: slices.ContainsFunc(result.Suppressions, sarifSuppression.accepted),
	}
	c.identity, c.place = run.locate(result, c.ruleID)
	if c.outcome = outcomeOf(c.verdict); names.Normalize(result.BaselineState) == "absent" {
		c.outcome = closed
	}
	if c.outcome == unreadable {
		return c, fmt.Errorf("kind: %.40q is not fail, pass, review, open, informational or notApplicable", c.verdict)
	}
	if c.outcome != failed {
		return c, nil
	}
	level := cmp.Or(result.Level, run.overriddenLevel(result, rule, c.ruleID), rule.DefaultConfiguration.Level, "warning")
	c.severity = cmp.Or(result.Properties.severity(), rule.Properties.severity(), sarifSeverities[names.Normalize(level)])
	if c.severity == "" {
		return c, fmt.Errorf("level: %.40q is not error, warning, note or none", level)
	}
	return c, nil
}

func (s sarifSuppression) accepted() bool {
	return names.Normalize(cmp.Or(s.Status, s.State, "accepted")) == "accepted"
}

// severity reads the CVSS score that security scanners add, since SARIF's levels have no "critical".
func (p sarifProperties) severity() string {
	score, _ := strconv.ParseFloat(string(p.SecuritySeverity), 64) // What is no number is no score.
	switch {
	case score >= 9:
		return "critical"
	case score >= 7:
		return "high"
	case score >= 4:
		return "medium"
	case score > 0:
		return "low"
	}
	return ""
}

// locate keeps line numbers out of the identity, so that it survives edits elsewhere in a file.
func (run *sarifRun) locate(result *sarifResult, ruleID string) (identity, place string) {
	var files, content []string
	for _, location := range result.Locations {
		artifact, region := location.PhysicalLocation.ArtifactLocation, location.PhysicalLocation.Region
		if listed := at(run.Artifacts, artifact.Index); listed != nil && artifact.URI == "" {
			artifact.URI = listed.Location.URI
		}
		files = append(files, artifact.URI)
		content = append(content, strings.TrimSpace(region.Snippet.Text), fmt.Sprint(location.LogicalLocations))
		place += fmt.Sprint(region, location.LogicalLocations)
	}
	switch {
	case result.CorrelationGUID != "":
		content = []string{result.CorrelationGUID}
	case len(result.Fingerprints) > 0:
		content = []string{fmt.Sprint(result.Fingerprints)} // Maps print in the order of their keys.
	case len(result.PartialFingerprints) > 0:
		content = []string{fmt.Sprint(result.PartialFingerprints)}
	default:
		content = append(content, fmt.Sprint(result.Message))
	}
	return cmp.Or(ruleID, "result") + ":" + digest(slices.Concat([]string{run.Tool.Driver.Name}, files, content)...), place
}

// at returns the element that an index names, or nil. SARIF writes -1 for none.
func at[T any](list []T, index *int) *T {
	if index == nil || *index < 0 || *index >= len(list) {
		return nil
	}
	return &list[*index]
}
