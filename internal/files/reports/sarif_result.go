package reports

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scorestream/scorestream/internal/base/names"
)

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
		ArtifactLocation sarifArtifact
		Region           struct {
			StartLine, StartColumn, EndLine, EndColumn, CharOffset, ByteOffset loose
			Snippet                                                            struct{ Text string }
		}
	}
	LogicalLocations []struct{ FullyQualifiedName, Name string }
}

// sarifSuppression has its status under the name State in drafts of the standard, which some tools still follow.
type sarifSuppression struct{ Status, State string }

type sarifArtifact struct {
	URI   string
	Index *int
}

// sarifProperties hold what security scanners add, since SARIF's levels have no "critical".
type sarifProperties struct {
	SecuritySeverity loose `json:"security-severity"`
	SecurityRisk     loose // Black Duck's name for it.
}

// pendingResult is what is kept of a result until its run ends, since the rules that it names may come after it.
type pendingResult struct {
	number             int
	rule               sarifReference
	kind, level        string
	properties         sarifProperties
	invocation         *int
	absent, suppressed bool
	position           position
	// file is the first of files, or else a logical location.
	title, file string
	// fingerprint is the digest of the tool, files and content. They are kept only until it can be computed.
	fingerprint string
	files       []sarifArtifact
	content     []string
}

// position orders the results that differ in nothing else.
type position struct {
	line, column, offset int
	// rest is a digest of all the locations and the message.
	rest string
}

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(p.line, q.line), cmp.Compare(p.column, q.column), cmp.Compare(p.offset, q.offset), cmp.Compare(p.rest, q.rest))
}

// pending keeps line numbers out of the content, so that a result's id survives edits elsewhere in its file.
func (result *sarifResult) pending(number int) *pendingResult {
	p := &pendingResult{
		number: number, rule: result.Rule, kind: cmp.Or(result.Kind, "fail"), level: result.Level,
		properties: result.Properties, invocation: result.Provenance.InvocationIndex,
		absent:     names.Normalize(result.BaselineState) == "absent",
		suppressed: len(result.Suppressions) > 0 && !slices.ContainsFunc(result.Suppressions, sarifSuppression.contested),
	}
	p.rule.ID, p.rule.Index = cmp.Or(result.RuleID, p.rule.ID), cmp.Or(p.rule.Index, result.RuleIndex)
	if p.title = result.Message.Text; len(result.Message.Arguments) > 0 {
		var placeholders []string
		for i, argument := range result.Message.Arguments {
			placeholders = append(placeholders, "{"+strconv.Itoa(i)+"}", firstLine(string(argument)))
		}
		p.title = strings.NewReplacer(placeholders...).Replace(firstLine(p.title))
	}
	p.title = firstLine(p.title)
	message := fmt.Sprint(result.Message)
	place := []string{message}
	for i, location := range result.Locations {
		region, logical := location.PhysicalLocation.Region, fmt.Sprint(location.LogicalLocations)
		p.files = append(p.files, location.PhysicalLocation.ArtifactLocation)
		p.content = append(p.content, strings.TrimSpace(region.Snippet.Text), logical)
		place = append(place, fmt.Sprint(region), logical)
		if i == 0 && len(location.LogicalLocations) > 0 {
			p.file = firstLine(cmp.Or(location.LogicalLocations[0].FullyQualifiedName, location.LogicalLocations[0].Name))
		}
		if i == 0 {
			p.position = position{line: region.StartLine.int(), column: region.StartColumn.int(), offset: cmp.Or(region.CharOffset, region.ByteOffset).int()}
		}
	}
	p.position.rest = digest(place...)
	switch {
	case result.CorrelationGUID != "":
		p.content = []string{result.CorrelationGUID}
	case len(result.Fingerprints) > 0:
		p.content = []string{fmt.Sprint(result.Fingerprints)} // Maps print in the order of their keys.
	case len(result.PartialFingerprints) > 0:
		p.content = []string{fmt.Sprint(result.PartialFingerprints)}
	default:
		p.content = append(p.content, message)
	}
	return p
}

// contested is true of a suppression that was rejected or is under review. A comment in the source must not overrule that.
func (s sarifSuppression) contested() bool {
	return names.Normalize(cmp.Or(s.Status, s.State, "accepted")) != "accepted"
}

// fingerprint gives a result its digest. Before the run has ended, it does so only if all that goes into it is known.
func (run *sarifRun) fingerprint(p *pendingResult, ended bool) {
	if p.fingerprint != "" || (!ended && run.driver.Name == "") {
		return
	}
	parts := []string{run.driver.Name}
	for _, file := range p.files {
		if listed := at(run.artifacts, file.Index); listed != nil && file.URI == "" {
			file.URI = *listed
		} else if file.URI == "" && file.Index != nil && !ended {
			return
		}
		parts = append(parts, file.URI)
	}
	if len(parts) > 1 && parts[1] != "" {
		p.file = parts[1]
	}
	p.fingerprint, p.files, p.content = digest(append(parts, p.content...)...), nil, nil
}

var sarifSeverities = map[string]string{"error": "high", "warning": "medium", "note": "low", "none": "informational"}

func (log *sarifLog) check(run *sarifRun, p *pendingResult) (check, error) {
	run.fingerprint(p, true)
	rule := run.rule(p.rule)
	c := check{verdict: p.kind, outcome: outcomeOf(p.kind, undecidedKinds), ruleID: cmp.Or(p.rule.ID, rule.ID), suppressed: p.suppressed}
	c.identity = cmp.Or(c.ruleID, "result") + ":" + p.fingerprint
	if c.title, c.location = cmp.Or(p.title, string(rule.ShortDescription)), p.file; p.file != "" && p.position.line > 0 {
		c.location += ":" + strconv.Itoa(p.position.line)
	}
	if p.absent {
		if c.resolved = c.outcome == failed; c.resolved {
			c.formerSeverity, _ = new(sarifLog).severityOf(run, p, rule) // Nothing about it is worth a remark or a fault.
		}
		c.outcome = closed
	}
	if c.outcome == unreadable {
		return c, fmt.Errorf("kind: %.40q is not fail, pass, review, open, informational or notApplicable", c.verdict)
	}
	var err error
	if c.outcome == failed {
		c.severity, err = log.severityOf(run, p, rule)
	}
	return c, err
}

func (log *sarifLog) severityOf(run *sarifRun, p *pendingResult, rule *sarifRule) (string, error) {
	level := cmp.Or(p.level, run.overriddenLevel(p.invocation, rule, cmp.Or(p.rule.ID, rule.ID)), rule.DefaultConfiguration.Level, "warning")
	severity := log.severity(p.properties)
	if severity == "" {
		severity = cmp.Or(log.severity(rule.Properties), sarifSeverities[names.Normalize(level)])
	}
	if severity == "" {
		return "", fmt.Errorf("level: %.40q is not error, warning, note or none", level)
	}
	return severity, nil
}

var severityWords = map[string]string{
	"critical": "critical", "high": "high", "important": "high", "medium": "medium", "moderate": "medium", "low": "low",
	"negligible": "negligible", "info": "informational", "informational": "informational", "none": "", "": "",
}

// severity reads a CVSS score or its word. It returns "" where the level must decide.
func (log *sarifLog) severity(p sarifProperties) string {
	text := strings.TrimSpace(string(cmp.Or(p.SecuritySeverity, p.SecurityRisk)))
	if word, ok := severityWords[names.Normalize(text)]; ok {
		return word
	}
	switch score, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); {
	case err != nil || !(score >= 0):
		log.remarkf("results that took their severity from their level, since their security-severity is neither a score nor a known word")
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
