// Package topics says which topic holds what.
package topics

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/scorestream/scorestream/schemas"
)

// Names are the topics of one deployment. Scans is empty when scan updates are switched off.
type Names struct {
	Violations   string `json:"violation-topic"`
	Reviews      string `json:"review-topic"`
	Scans        string `json:"scan-topic"`
	Changes      string `json:"change-topic"`
	Scores       string `json:"score-topic"`
	RiskScores   string `json:"risk-score-topic"`
	DeadLetters  string `json:"dead-letter-topic"`
	Control      string `json:"control-topic"`
	TargetScores string `json:"target-score-topic"`
	Snapshots    string `json:"state-topic"`
}

// Qualify puts a namespace, if there is one, before a default topic or group name.
func Qualify(namespace, name string) string {
	if namespace == "" {
		return name
	}
	return namespace + "." + name
}

// Default returns the topics of a namespace.
func Default(namespace string) Names {
	return Names{
		Violations:   Qualify(namespace, string(schemas.ViolationDetected)),
		Reviews:      Qualify(namespace, string(schemas.ReviewStatusChanged)),
		Scans:        Qualify(namespace, string(schemas.ScanUpdated)),
		Changes:      Qualify(namespace, string(schemas.ChangeRequestUpdated)),
		Scores:       Qualify(namespace, "score-updated"),
		RiskScores:   Qualify(namespace, "score-updated"),
		DeadLetters:  Qualify(namespace, "score-dead-letter"),
		Control:      Qualify(namespace, "score-control"),
		TargetScores: Qualify(namespace, "target-score-updated"),
		Snapshots:    Qualify(namespace, "score-state"),
	}
}

// Inputs returns the input topics, each once.
func (n Names) Inputs() []string { return distinct(n.Violations, n.Reviews, n.Scans, n.Changes) }

// Outputs returns the score topics, each once.
func (n Names) Outputs() []string { return distinct(n.Scores, n.RiskScores, n.TargetScores) }

// Optional returns the topics that the service can run without.
func (n Names) Optional() []string {
	if n.TargetScores == n.Scores || n.TargetScores == n.RiskScores {
		return []string{n.DeadLetters, n.Snapshots}
	}
	return []string{n.TargetScores, n.DeadLetters, n.Snapshots}
}

// All returns every topic, each once.
func (n Names) All() []string {
	return slices.Concat(n.Inputs(), n.Outputs(), []string{n.DeadLetters, n.Control, n.Snapshots})
}

func (n Names) byType() map[schemas.Type]string {
	return map[schemas.Type]string{
		schemas.ViolationDetected:    n.Violations,
		schemas.ReviewStatusChanged:  n.Reviews,
		schemas.ScanUpdated:          n.Scans,
		schemas.ChangeRequestUpdated: n.Changes,
	}
}

// Input returns the topic that events of a type are sent to. With scan updates switched
// off they share the violations' topic, where their type still picks their handler.
func (n Names) Input(t schemas.Type) string {
	switch {
	case t == schemas.ChangeRequestUpdated:
		return n.Changes
	case t == schemas.ReviewStatusChanged:
		return n.Reviews
	case t == schemas.ScanUpdated && n.Scans != "":
		return n.Scans
	}
	return n.Violations
}

// Output returns the topic that scores of a kind go to.
func (n Names) Output(kind schemas.Kind) string {
	switch kind {
	case schemas.Change:
		return n.RiskScores
	case schemas.Target, schemas.Rollup:
		return n.TargetScores
	}
	return n.Scores
}

// Type returns the type of plain JSON in a topic: none, unless just one type goes there.
func (n Names) Type(topic string) (only schemas.Type) {
	for t, name := range n.byType() {
		if name != topic {
			continue
		}
		if only != "" {
			return ""
		}
		only = t
	}
	return only
}

var legalName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

// Legal reports whether Kafka takes name for a topic.
func Legal(name string) bool { return legalName.MatchString(name) && name != "." && name != ".." }

// Validate refuses names that Kafka would refuse, and a topic with two roles.
func (n Names) Validate() error {
	all := n.All()
	for i, name := range all {
		if !Legal(name) {
			return fmt.Errorf("%q is not a topic name: use up to 249 letters, digits, dots, hyphens and underscores", name)
		}
		if slices.Contains(all[:i], name) {
			return fmt.Errorf("topic %q has two roles: input, scores, dead letters, control and state each need topics of their own", name)
		}
	}
	return nil
}

func distinct(names ...string) (list []string) {
	for _, name := range names {
		if name != "" && !slices.Contains(list, name) {
			list = append(list, name)
		}
	}
	return list
}
