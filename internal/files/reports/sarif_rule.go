package reports

import (
	"encoding/json"
	"strings"
)

// sarifComponent is a tool's driver or one of its extensions. Each has its own list of rules.
type sarifComponent struct {
	Name, GUID           string
	Rules, Notifications []sarifRule

	byName map[string]*sarifRule
}

type sarifRule struct {
	ID, GUID             string
	ShortDescription     sarifText
	DefaultConfiguration struct{ Level string }
	Properties           sarifProperties
}

// sarifText is a message's text. It changes no score, so one of another shape is taken for none.
type sarifText string

func (t *sarifText) UnmarshalJSON(raw []byte) error {
	var message struct{ Text string }
	_ = json.Unmarshal(raw, &message)
	*t = sarifText(firstLine(message.Text))
	return nil
}

// sarifReference names a rule by any of its index, its GUID and its id.
type sarifReference struct {
	ID, GUID      string
	Index         *int
	ToolComponent struct {
		Name, GUID string
		Index      *int
	}
}

// rule returns the rule that a reference names, or an empty one.
func (run *sarifRun) rule(reference sarifReference) *sarifRule {
	components := run.components(reference)
	// Merged logs can hold stale indexes, so one counts only if it agrees with the id.
	if rule := at(components[0].Rules, reference.Index); rule != nil &&
		(reference.ID == "" || reference.ID == rule.ID || strings.HasPrefix(reference.ID, rule.ID+"/")) {
		return rule
	}
	// A result's id may add one component to its rule's, as in CA5350/md5.
	parent := reference.ID[:max(0, strings.LastIndexByte(reference.ID, '/'))]
	for _, name := range []string{reference.GUID, reference.ID, parent} {
		for _, component := range components {
			if rule := component.find(name); rule != nil {
				return rule
			}
		}
	}
	if rule := at(components[0].Rules, reference.Index); rule != nil {
		return rule
	}
	return &sarifRule{}
}

// components returns the one component that a reference names, or else all of them with the driver first.
func (run *sarifRun) components(reference sarifReference) []*sarifComponent {
	wanted := reference.ToolComponent
	if extension := at(run.extensions, wanted.Index); extension != nil {
		return []*sarifComponent{extension}
	}
	all := []*sarifComponent{&run.driver}
	for i := range run.extensions {
		extension := &run.extensions[i]
		if (wanted.GUID != "" && wanted.GUID == extension.GUID) || (wanted.Name != "" && wanted.Name == extension.Name) {
			return []*sarifComponent{extension}
		}
		all = append(all, extension)
	}
	return all
}

func (c *sarifComponent) find(name string) *sarifRule {
	if c.byName == nil {
		c.byName = map[string]*sarifRule{}
		for i := range c.Rules {
			c.byName[c.Rules[i].ID], c.byName[c.Rules[i].GUID] = &c.Rules[i], &c.Rules[i]
		}
		delete(c.byName, "")
	}
	return c.byName[name]
}

// overriddenLevel returns the level that an invocation configured for a rule, if any.
func (run *sarifRun) overriddenLevel(index *int, rule *sarifRule, ruleID string) string {
	if index == nil && len(run.invocations) == 1 {
		index = new(0)
	}
	if invocation := at(run.invocations, index); invocation != nil {
		for _, override := range invocation.ruleOverrides {
			if run.rule(override.Descriptor) == rule || (ruleID != "" && override.Descriptor.ID == ruleID) {
				return override.Configuration.Level
			}
		}
	}
	return ""
}

func readComponent(s *stream) (c sarifComponent) {
	readRules := func(key string, rules *[]sarifRule) {
		s.each(key, func(int) {
			var rule sarifRule
			s.value(key, &rule)
			*rules = append(*rules, rule)
		})
	}
	for key := range s.members("tool") {
		switch key {
		case "name":
			s.value(key, &c.Name)
		case "guid":
			s.value(key, &c.GUID)
		case "rules":
			readRules(key, &c.Rules)
		case "notifications":
			readRules(key, &c.Notifications)
		}
	}
	return c
}

// at returns the element that an index names, or nil. SARIF writes -1 for none.
func at[T any](list []T, index *int) *T {
	if index == nil || *index < 0 || *index >= len(list) {
		return nil
	}
	return &list[*index]
}
