package reports

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scorestream/scorestream/internal/base/names"
)

type sarifInvocation struct {
	successful                           *bool
	ruleOverrides, notificationOverrides []sarifOverride
	// notifications holds the first of each descriptor and level. Some tools write one for each file.
	notifications []sarifNotification
}

type sarifOverride struct {
	Descriptor    sarifReference
	Configuration struct{ Level string }
}

type sarifNotification struct {
	Descriptor sarifReference
	Level      string
	Message    struct{ Text string }
}

func readInvocation(s *stream) (in sarifInvocation) {
	seen := map[[3]string]bool{}
	for key := range s.members("invocations") {
		switch key {
		case "executionSuccessful":
			s.value(key, &in.successful)
		case "ruleConfigurationOverrides":
			s.value(key, &in.ruleOverrides)
		case "notificationConfigurationOverrides":
			s.value(key, &in.notificationOverrides)
		case "toolExecutionNotifications", "toolConfigurationNotifications":
			s.each(key, func(int) {
				var n sarifNotification
				s.value(key, &n)
				kind := [3]string{n.Level, n.Descriptor.ID}
				if n.Descriptor.Index != nil {
					kind[2] = fmt.Sprint(*n.Descriptor.Index)
				}
				if !seen[kind] {
					seen[kind], in.notifications = true, append(in.notifications, n)
				}
			})
		}
	}
	return in
}

// failure says what shows that a run did not finish its work, or "".
// A notification of level error does, whatever executionSuccessful says (SARIF 2.1.0 §3.20.21 and §3.20.22).
func (run *sarifRun) failure() string {
	for _, in := range run.invocations {
		for _, n := range in.notifications {
			if names.Normalize(cmp.Or(n.Level, run.notificationLevel(&in, n.Descriptor))) == "error" {
				return fmt.Sprintf("reports the error %.200q", cmp.Or(n.Message.Text, n.Descriptor.ID))
			}
		}
		if in.successful != nil && !*in.successful {
			return "reports that it failed"
		}
	}
	switch {
	case run.hasResultsElsewhere:
		return "keeps results in other files, which are not read"
	case !run.hasResults:
		return "has no list of results"
	}
	return ""
}

// notificationLevel returns the level that is configured for the notifications of a descriptor, if any.
func (run *sarifRun) notificationLevel(in *sarifInvocation, reference sarifReference) string {
	find := func(reference sarifReference) *sarifRule {
		components := run.components(reference)
		for _, c := range components {
			if i := slices.IndexFunc(c.Notifications, func(n sarifRule) bool { return n.ID == reference.ID }); i >= 0 {
				return &c.Notifications[i]
			}
		}
		return cmp.Or(at(components[0].Notifications, reference.Index), &sarifRule{ID: reference.ID})
	}
	descriptor := find(reference)
	for _, override := range in.notificationOverrides {
		if descriptor.ID != "" && find(override.Descriptor).ID == descriptor.ID {
			return override.Configuration.Level
		}
	}
	return descriptor.DefaultConfiguration.Level
}
