package notify

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scorestream/scorestream/internal/base/decimal"
	"github.com/scorestream/scorestream/internal/base/names"
	"github.com/scorestream/scorestream/internal/base/yamltree"
	"github.com/scorestream/scorestream/schemas"
	"github.com/scorestream/scorestream/scoring"
)

// Config is a checked configuration, with its secrets. It serves one notifier.
type Config struct {
	// name is shared by the notifiers that stand in for each other.
	name       string
	receivers  []*receiver
	alerts     []*alert
	writeBacks []*writeBack
}

// Outline says in one line what the configuration holds.
func (c *Config) Outline() string {
	return fmt.Sprintf("receivers: %d, alerts: %d, ticket systems: %d", len(c.receivers), len(c.alerts), len(c.writeBacks))
}

type parser struct {
	Config
	folder string
}

// Parse reads a configuration and its secrets, whose relative paths start in a folder.
// Its error is a scoring.Problems, with every fault that it found.
func Parse(text []byte, folder string) (*Config, error) {
	var problems scoring.Problems
	p := &parser{folder: folder}
	tree := yamltree.Parse(text, func(line int, message string) {
		problems = append(problems, scoring.Problem{Line: line, Message: message})
	})
	if tree != nil {
		p.file(node{tree, "top level", &problems})
	}
	if len(problems) > 0 {
		slices.SortStableFunc(problems, func(a, b scoring.Problem) int { return cmp.Compare(a.Line, b.Line) })
		return nil, problems[:min(len(problems), maxProblems)]
	}
	return &p.Config, nil
}

func (p *parser) file(root node) {
	sound := root.keys("receivers", "alerts", "write_back", "name")
	if root.has("name") {
		p.name = root.get("name").name("payments")
	}
	receivers := root.get("receivers")
	if receivers.Kind != yamltree.Map && receivers.Kind != yamltree.Null {
		receivers.fail("expected a map from names to receivers, as in chat: {slack: {url_file: slack.url}}")
	}
	for _, entry := range receivers.Entries {
		name := node{&yamltree.Node{Kind: yamltree.Scalar, Line: entry.Line, Text: entry.Key}, "receiver", root.problems}.name("chat")
		if slices.Contains(p.receiverNames(), name) {
			receivers.get(entry.Key).fail("another receiver has this name; rename one of them")
		}
		p.receivers = append(p.receivers, p.receiver(name, node{entry.Value, "receiver", root.problems}))
	}
	alerts, writeBacks := root.get("alerts").items(), root.get("write_back").items()
	for _, n := range alerts {
		if n.keys("name", "kind", "to", "match", "below", "recover_at", "risk_at_least", "for") {
			p.alerts = append(p.alerts, p.alert(n))
		}
	}
	for _, n := range writeBacks {
		p.writeBack(n.choice("freshservice", "servicenow"))
	}
	if sound && len(p.receivers)+len(alerts)+len(writeBacks) == 0 {
		root.fail("there is nothing to do; add receivers and alerts, or write_back")
	}
}

func (c *Config) receiverNames() (known []string) {
	for _, r := range c.receivers {
		known = append(known, r.name)
	}
	return known
}

func (p *parser) alert(m node) *alert {
	a := &alert{name: m.get("name").name("ComplianceLow"), match: readMatch(m)}
	if a.name != "" && slices.ContainsFunc(p.alerts, func(other *alert) bool { return other.name == a.name }) {
		m.get("name").fail("another alert has this name; rename one of them")
	}
	kinds, kind := []string{"scan", "target", "rollup", "change"}, m.get("kind")
	switch a.kind = schemas.Kind(names.Normalize(kind.text("target"))); {
	case a.kind == "":
	case !slices.Contains(kinds, string(a.kind)):
		kind.fail("%s is not a kind of score; %s", shown(kind.Text), suggest(kind.Text, kinds))
	case a.kind == schemas.Change:
		a.readLevel(m)
	default:
		a.readBounds(m)
	}
	for _, pattern := range m.get("match").items() {
		if text := strings.TrimSpace(pattern.Text); a.kind == schemas.Rollup && !strings.HasSuffix(text, "/") && !strings.HasSuffix(text, "*") {
			pattern.fail("would match nothing, since the id of a roll-up ends in a slash; add one")
		}
	}
	if m.has("for") {
		a.wait = readDuration(m.get("for"))
	}
	a.to = p.addressees(m.get("to"))
	return a
}

func (p *parser) addressees(to node) (receivers []*receiver) {
	if len(to.items()) == 0 {
		to.fail("is missing; name the receivers, as in to: [chat]")
	}
	known := p.receiverNames()
	for _, item := range to.items() {
		name := item.text("[chat]")
		switch i := slices.Index(known, name); {
		case name == "":
		case len(known) == 0:
			item.fail("there is no receiver; define one under receivers")
		case i < 0:
			item.fail("%s is not a receiver; %s", shown(name), suggest(name, known))
		case !slices.Contains(receivers, p.receivers[i]):
			receivers = append(receivers, p.receivers[i])
		}
	}
	return receivers
}

func (a *alert) readLevel(m node) {
	if m.has("below") || m.has("recover_at") {
		m.fail("below and recover_at are for compliance scores; for a change use risk_at_least, as in risk_at_least: high")
		return
	}
	level := m.get("risk_at_least")
	if text := level.text("high"); text != "" {
		if a.level = levelOf(text); a.level == 0 {
			level.fail("%s is not a level; use low, medium, high or very high", shown(text))
		}
	}
}

func (a *alert) readBounds(m node) {
	if m.has("risk_at_least") {
		m.get("risk_at_least").fail("only a change has a risk; for a %s use below, as in below: 80", a.kind)
		return
	}
	a.below = readScore(m.get("below"))
	if a.recoverAt = a.below; m.has("recover_at") {
		if a.recoverAt = readScore(m.get("recover_at")); a.recoverAt > 0 && a.recoverAt < a.below {
			m.get("recover_at").fail("%s is under below, which is %s; use that or more", a.recoverAt, a.below)
		}
	}
}

// readScore returns 0 after a fault.
func readScore(n node) schemas.Points {
	text := n.text("80")
	number, ok := decimal.Parse(text)
	if ok && number.Sign() > 0 && number.Fits(3, 2) && number.Units(2).Int64() <= 10000 {
		return schemas.Points(number.Units(2).Int64())
	}
	if text != "" {
		n.fail("%s is not a score to compare with; use a number above 0 and up to 100, with at most two decimal places", shown(text))
	}
	return 0
}

func readDuration(n node) time.Duration {
	text := n.text("5m")
	length, err := time.ParseDuration(text)
	if days, dayErr := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); dayErr == nil && strings.HasSuffix(text, "d") {
		length, err = time.Duration(days)*24*time.Hour, nil
	}
	if text != "" && (err != nil || length < 0) {
		n.fail("%s is not a length of time; write it as 90s, 5m, 12h or 2d", shown(text))
	}
	return length
}

// readMatch reads a map's pattern or list of patterns, in which * stands for any text. With none, every id matches.
func readMatch(m node) *regexp.Regexp {
	var patterns []string
	for _, item := range m.get("match").items() {
		patterns = append(patterns, strings.ReplaceAll(regexp.QuoteMeta(item.text(`"prod/*"`)), `\*`, ".*"))
	}
	if len(patterns) == 0 && m.has("match") {
		m.get("match").fail(`is empty; give a pattern such as "prod/*", or leave it out to match every id`)
	}
	match, err := regexp.Compile(`(?s)^(?:` + cmp.Or(strings.Join(patterns, "|"), ".*") + `)$`)
	if err != nil {
		m.get("match").fail("is too long, or is not UTF-8; use fewer patterns")
	}
	return match
}
