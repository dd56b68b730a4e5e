package notify

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/scorestream/scorestream/test/rig/must"
)

func TestFaultsGetALineAndAHintAndShowNoSecret(t *testing.T) {
	const pasted = "hunter2-hunter2-hunter2"
	const receivers = "receivers: {hook: {webhook: {url: 'http://127.0.0.1', secret_file: hook.secret}}}\n"
	alert := func(members string) string { return receivers + "alerts:\n- {name: A, " + members + "}" }
	for text, want := range map[string]string{
		"":                                "line 1: top level: expected a map",
		"alerts: []":                      "nothing to do",
		"\nalert: []":                     `line 2: top level: "alert" is not a key here; did you mean "alerts"?`,
		"receivers: {a: {slak: {}}}":      `did you mean "slack"?`,
		"receivers: [a]":                  "expected a map from names",
		"receivers:\n\ta: b":              "line 2: not valid YAML",
		alert("kind: targets, to: hook"):  `line 3: kind: "targets" is not a kind of score; did you mean "target"?`,
		alert("kind: scan, to: hook"):     "line 3: below: is missing",
		alert("kind: scan, below: 80"):    "to: is missing",
		alert("kind: scan, threshold: 8"): `did you mean "below"?`,

		alert("kind: scan, below: 80, to: [hok]"):                        `"hok" is not a receiver; did you mean "hook"?`,
		alert("kind: scan, below: 80%, to: hook"):                        `"80%" is not a score`,
		alert("kind: scan, below: 100.01, to: hook"):                     "up to 100",
		alert("kind: scan, below: 80, recover_at: 79, to: hook"):         "79 is under below",
		alert("kind: scan, below: 80, for: 5, to: hook"):                 `"5" is not a length of time`,
		alert("kind: scan, below: 80, match: [], to: hook"):              "match: is empty",
		alert("kind: rollup, below: 80, match: prod, to: hook"):          "ends in a slash",
		alert("kind: change, below: 80, to: hook"):                       "use risk_at_least",
		alert("kind: change, risk_at_least: severe, to: hook"):           "not a level",
		alert("kind: change, risk_at_least: low, to: hook}\n- {name: A"): "line 4: name: another alert has this name",

		"receivers: {a: {slack: {url: 'https://example.com/" + pasted + "'}}}":                 "url is a secret",
		"receivers: {a: {slack: 'https://example.com/" + pasted + "'}}":                        "expected a map",
		"receivers: {a: {slack: {url:https://example.com/" + pasted + "}}}":                    "put a space after the colon",
		"receivers: {a: {slack: {url_file: 'https://example.com/" + pasted + "'}}}":            "cannot read the file",
		"receivers: {a: {slack: {url_env: " + pasted + "}}}":                                   "empty or not set",
		"receivers: {a: {slack: {url_file: pasted}}}":                                          "not a whole URL",
		"receivers: {a: {webhook: {url: 'http://127.0.0.1', secret_file: pasted}}}":            "not whsec_ and then base64",
		"receivers: {a: {webhook: {url: 'http://127.0.0.1'}}}":                                 "give either secret_file",
		"receivers: {a: {alertmanager: {urls: ['http://u:" + pasted + "@example.com']}}}":      "does not belong in this URL",
		"write_back: [freshservice: {url: 'http://example.com/api/v2', key_file: ticket.key}]": "only the address",
		"write_back: [&a {freshservice: {url: 'http://example.com', key_file: pasted}}, *a]":   "listed twice",
		"write_back: [servicenow: {url: 'http://example.com', password_file: pasted}]":         "user: is missing",
	} {
		if _, err := parse(t, text, "pasted", pasted); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("%s\ngave %v\nwant %s", text, err, want)
		}
	}
}

func TestTheManualsExampleIsValid(t *testing.T) {
	t.Setenv("SLACK_URL", "https://example.com/hook\n")
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(must.Read(t, "../../docs/notifications.md"))[1]
	config, err := parse(t, example, "freshservice.key", "\ufeffkey\r\n", "servicenow.password", "password")
	must.Succeed(t, err)
	if got := config.Outline(); got != "receivers: 3, alerts: 2, ticket systems: 2" || config.writeBacks[0].header.Get("Authorization") != "Basic a2V5Olg=" {
		t.Errorf("got %s, and %v", got, config.writeBacks[0].header)
	}
}
